"""What the report shows of the expected events of all families together."""

from collections import defaultdict
from collections.abc import Sequence
from heapq import heappush, heappushpop
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.species import SpeciesTree
from ..model.tallies import UNKNOWN_DONOR, Tally
from ..model.timeline import stem_top
from .branch_pictures import ROW, TOP, draw_totals
from .page import MOST_PAIRS, MOST_SPECIES, pack
from .scene import BLUE, GREEN, GREY, PURPLE, shown

MOST_LISTED = 25  # families for a pair or a branch
_MOST_ENTRIES = 150_000
_LEAST_LISTED = 0.1
_COLUMNS = (("Genes", BLUE), ("Gains", GREEN), ("Losses", GREY), ("Source unknown", PURPLE))
Pair = tuple[int, int]


def _offer(heap: list[Any], entry: tuple[Any, ...]) -> None:
    if entry[0] >= _LEAST_LISTED:
        (heappush if len(heap) < MOST_LISTED else heappushpop)(heap, entry)


class Overview:
    """The totals and the lists of families. `pairs` has the transfers that were summed in full."""

    def __init__(self, species: SpeciesTree, ages: Sequence[float], pairs: NDArray[np.float64]) -> None:
        self.species, self.ages, self._pairs = species, ages, pairs
        self._names: list[str] = []
        self._tallies = np.zeros((len(ages), len(Tally._fields)))
        self._of_pair: dict[Pair, list[tuple[float, int]]] = defaultdict(list)
        self._of_branch: list[list[tuple[float, int, float, float]]] = [[] for _ in ages]

    def add(
        self,
        family: str,
        transfers: Sequence[Sequence[Any]],
        branches: Sequence[Sequence[float]],
        is_in_pairs: bool,
    ) -> None:
        number = len(self._names)
        self._names.append(shown(family, 200))
        for donor, recipient, count in transfers:
            self._pairs[donor, recipient] += 0 if is_in_pairs else count
            _offer(self._of_pair[donor, recipient], (round(count, 2), number))
        duplications, arrivals, _, losses, origins, _ = np.array(branches).T
        gains = duplications + arrivals + origins
        self._tallies += branches
        for x in np.flatnonzero(gains + losses >= _LEAST_LISTED).tolist():
            gained, lost = round(float(gains[x]), 2), round(float(losses[x]), 2)
            _offer(self._of_branch[x], (gained + lost, number, gained, lost))

    def totals(self) -> dict[str, float]:
        """Return the expected counts of the whole study."""
        duplications, arrivals, _, losses, origins, copies = self._tallies.T
        counts = {
            "duplications": duplications.sum(),
            "transfers": arrivals.sum(),
            "transfers_from_unknown": self._pairs[UNKNOWN_DONOR].sum(),
            "losses": losses.sum(),
            "families_from_root": origins[0],
            "genes_at_root": copies[0],
        }
        return {name: round(float(count), 2) for name, count in counts.items()}

    def _by_branch(self) -> NDArray[np.float64]:
        """Return each branch's counts for _COLUMNS."""
        duplications, arrivals, _, losses, origins, copies = self._tallies.T
        return np.column_stack(
            [copies, duplications + arrivals + origins, losses, self._pairs[UNKNOWN_DONOR]]
        )

    def _explained(self, found: NDArray[np.float64]) -> NDArray[np.float64]:
        """The transfers of each pair if only the branches' totals and their time together mattered."""
        end = np.array(self.ages)
        start = np.append(end, stem_top(self.ages))[list(self.species.parent)]
        together = np.maximum(np.minimum.outer(start, start) - np.maximum.outer(end, end), 0)
        later = np.outer(start - end, start - end) / start[0] * np.greater.outer(start, end)
        table: NDArray[np.float64] = together + later
        for _ in range(30):  # Rows and columns are scaled in turn until they have the totals.
            table *= (found.sum(axis=1) / np.maximum(table.sum(axis=1), 1e-300))[:, None]
            table *= found.sum(axis=0) / np.maximum(table.sum(axis=0), 1e-300)
        return table

    def _highways(self) -> list[tuple[int, int, float, float]]:
        """The pairs with an excess that chance would hardly give to any of so many."""
        found = self._pairs.copy()
        found[UNKNOWN_DONOR] = 0
        usual = np.maximum(self._explained(found), 1e-3)
        surprise = np.where(found > usual, found * np.log(np.maximum(found, 1e-9) / usual) - found + usual, 0)
        pairs = [(x, y) for x, y in np.argwhere((surprise > np.log(found.size)) & (found >= 2)).tolist()]
        pairs.sort(key=lambda pair: -surprise[pair])
        return [(*pair, float(found[pair]), float(usual[pair])) for pair in pairs[:MOST_PAIRS]]

    def section(self) -> dict[str, Any]:
        species = self.species
        if len(species.leaves) > MOST_SPECIES:
            return {"data": None}
        counts = sorted((entry[0] for heap in self._of_pair.values() for entry in heap), reverse=True)
        least = counts[_MOST_ENTRIES] if len(counts) > _MOST_ENTRIES else 0
        visible = (((x, y), float(self._pairs[x, y])) for x, y in np.argwhere(self._pairs >= 0.005).tolist())
        pairs, totals = sorted(visible, key=lambda item: -item[1])[:_MOST_ENTRIES], self._by_branch()
        # A node stands between the leaves of its two children.
        places = [2 * species.spans[left][1] + 1 for left in species.left] + [
            2 * leaf for leaf in species.leaves
        ]
        return {
            "genomes": pack(draw_totals(species, totals.round().astype(int).tolist(), _COLUMNS)),
            "highways": self._highways(),
            "data": {
                "families": self._names,
                "names": [shown(name, 22) for name in species.names],
                "words": [shown(species.describe(node), 160) for node in range(len(places))],
                "order": np.argsort(places).tolist(),
                "pairs": [
                    (
                        *pair,
                        round(total, 2),
                        [e for e in sorted(self._of_pair[pair], reverse=True) if e[0] > least],
                    )
                    for pair, total in pairs
                ],
                "rows": (TOP, ROW),
                "totals": totals.round(1).tolist(),
                "unknown": UNKNOWN_DONOR,
                "branches": [[entry[1:] for entry in sorted(heap, reverse=True)] for heap in self._of_branch],
            },
        }
