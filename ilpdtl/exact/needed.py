"""Which duplications and transfers every optimal history has, over all datings.

An event is needed if, with that event barred, no ranking has a history as cheap as the optimum.
"""

from collections.abc import Generator, Iterator
from contextlib import suppress

import numpy as np

from ..kernels.lineage_bound import Interrupted, LineageBound
from ..model.history import History, Row, Step
from ..model.sample import event_keys
from ..model.validate import check_gene_tree
from .branch_and_bound import PROBE_EFFORT, Conflict, Pair, Search, unwind
from .incumbent import Incumbent

# A duplication or transfer in any history of a family: the key of the genes below it, its branch's name,
# and that of a transfer's recipient.
EventKey = tuple[int, str, str]


def keyed_events(history: History) -> dict[int, EventKey]:
    """Return the duplications and transfers, by their numbers."""
    names = history.species.names
    return {
        index: (key, names[event.branch], names[history.recipient(event)] if event.kind == "transfer" else "")
        for index, (event, key) in enumerate(zip(history.events, event_keys(history), strict=True))
        if event.kind in ("duplication", "transfer")
    }


def verdicts_of(history: History) -> dict[EventKey, bool]:
    verdicts = {key: history.events[index].needed for index, key in keyed_events(history).items()}
    return {key: verdict for key, verdict in verdicts.items() if verdict is not None}


def add_verdicts(history: History, other: History) -> None:
    """Settle the open events of an optimal history by another one. What that lacks is not needed."""
    theirs = {key: other.events[index].needed for index, key in keyed_events(other).items()}
    for index, key in keyed_events(history).items():
        if history.events[index].needed is None:
            history.events[index].needed = theirs.get(key, False)


def count_open(history: History) -> int:
    return sum(event.kind in ("duplication", "transfer") and event.needed is None for event in history.events)


def rows_of(history: History, best: Incumbent) -> dict[int, Row]:
    """Return the duplications and transfers as the kernels know them, by their numbers."""
    clades = check_gene_tree(history, best.problem.clades)[0]
    return {
        index: (clade, event.branch, history.recipient(event) if event.kind == "transfer" else -1)
        for index, (event, clade) in enumerate(zip(history.events, clades, strict=True))
        if event.kind in ("duplication", "transfer") and clade is not None
    }


class NeededSearch(Search):
    """Settles which events are needed, by one search through the rankings that have an optimal history."""

    def __init__(self, bound: LineageBound, best: Incumbent, rows: set[Row]) -> None:
        super().__init__(bound, best)
        self.open, self.needed = rows, set[Row]()
        self._barred: Row | None = None

    @property
    def cap(self) -> int:
        return self.best.upper

    @property
    def _is_over(self) -> bool:
        return self._barred not in self.open if self._barred else not self.open

    def settle(self) -> None:
        """What is left `open` afterwards was stopped by a limit."""
        with suppress(Interrupted):
            for _ in self._steps():
                self.best.limits.check()
            self.needed, self.open = self.needed | self.open, set()

    def _steps(self) -> Iterator[None]:
        for row in sorted(self.open):
            if row in self.open:
                self._try(row)
                yield
        yield from self._pass()

    def _try(self, row: Row) -> None:
        """Try to settle an event without branching, which is enough for most."""
        bound = self.bound
        bound.save()
        bound.bar(*row)
        if bound.bound(self.cap, PROBE_EFFORT) > self.cap:
            self.open.remove(row)
            self.needed.add(row)
        elif bound.settled and self.best.problem.dates.is_an_order and not bound.demands().conflicts():
            self._clear_by_the_witness()
        bound.bar(-1, 0, 0)
        bound.restore()

    def _clear_by_the_witness(self) -> None:
        self.open &= {
            (clade, x, -1 if step == Step.D else after[-1][1])
            for (clade, x, _), (step, after) in self.bound.moves()[1].items()
            if step not in (Step.C, Step.S, Step.SL)
        }

    def _visit(self, value: int) -> Generator[None, None, list[Conflict] | None]:
        if conflicts := self.bound.demands().conflicts():
            return conflicts
        if self.best.problem.dates.is_an_order:
            self._clear_by_the_witness()
        elif self._barred:
            return self._under_the_calendar()
        for row in () if self._barred else sorted(self.open):
            if row in self.open:
                depth, self._barred = self.bound.depth, row
                self.bound.bar(*row)
                yield from self._pass()
                unwind(self.bound, depth)
                self.bound.bar(-1, 0, 0)
                self._barred = None
        return []

    def _under_the_calendar(self) -> list[Conflict]:
        """The order allows the witness, but the user's ages may not.

        Price a dating, and name a pair to decide.
        """
        calendar, decided = self.best.problem.dates.calendar, self._decided()
        assert calendar is not None
        if calendar.clash(decided):
            return []
        wanted, program = self.bound.demands().pairs(), self.best.program()
        if self.best.narrows:
            raise Interrupted("memory")
        if (
            program.cost(calendar.ages_of(calendar.ranking([*decided, *wanted])), self.best.limits)
            == self.cap
        ):
            self.open = program.ties(self.best.limits).always(self.open)
        known = self.bound.order.matrix()
        free: list[Pair] = wanted or [(a, b) for a, b in np.argwhere(~known & ~known.T)[:1].tolist()]
        return [(2, *pair) for pair in free]
