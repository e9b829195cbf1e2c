"""A history as the rows of events.tsv."""

from collections.abc import Iterator
from typing import NamedTuple

from .history import Event, History


class EventRow(NamedTuple):
    """One row.

    `node` is the event that is its gene node. `arrival` is the first event on a transfer's recipient.
    """

    node: int
    kind: str
    event: Event
    arrival: Event | None = None

    @property
    def arrival_age(self) -> float | None:
        if self.arrival is None:
            return None
        return self.event.age if self.arrival.arrival is None else self.arrival.arrival

    @property
    def probability(self) -> float | None:
        own = self.arrival.arrives_with if self.arrival else None
        return self.event.probability if own is None else own


def rows_of(history: History) -> Iterator[EventRow]:
    """Yield a history's rows.

    There is a transfer for each arrival. A lineage that forks before it arrives has left by a departure.
    """
    events = history.events
    for event, node in zip(events, history.gene_nodes(), strict=True):
        if event.kind not in ("transfer", "fork"):
            if not history.is_outside(event):
                yield EventRow(node, event.kind, event)
            continue
        arrivals = [events[child] for child in event.children if history.arrives(events[child])]
        if event.kind == "fork" or not (arrivals or history.is_outside(event)):
            yield EventRow(node, "fork" if event.kind == "fork" else "departure", event)
        yield from (EventRow(node, "transfer", event, arrival) for arrival in arrivals)
