"""Counts of a history's events on each species branch."""

from typing import NamedTuple

from .history import History


class Tally(NamedTuple):
    """The events on one branch.

    `copies` are the genes at the branch's lower end. The family has one origination.
    """

    duplications: int
    transfers_in: int
    transfers_out: int
    losses: int
    originations: int
    copies: int


# In an estimate, the root's number stands for an unknown source. The stem has no branch beside it to give to,
# and what left it through unsampled lineages cannot be told from what began among them.
UNKNOWN_DONOR = 0
_COLUMN = {"duplication": 0, "loss": 3, "speciation": 5, "leaf": 5}
NOTHING = Tally(0, 0, 0, 0, 0, 0)


def tally_branches(history: History) -> dict[int, Tally]:
    """Return the tally of each branch that has an event."""
    counts = {event.branch: [0] * len(NOTHING) for event in history.events}
    counts[history.events[0].branch][4] = 1
    for event in history.events:
        if event.kind in _COLUMN:
            counts[event.branch][_COLUMN[event.kind]] += 1
    for source, arrival in history.transfers():
        counts[arrival.branch][1] += 1
        counts[source.branch][2] += 1
    return {branch: Tally(*row) for branch, row in counts.items()}
