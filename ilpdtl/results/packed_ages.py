"""Keep the journal from repeating a large species tree's dating for each family. See docs/outputs.md."""

import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Stored = dict[str, Any]  # a record's history
_NODES_A_RUN = 8  # With shorter runs, the whole dating is not much longer.


def _youngest_first(ages: NDArray[np.float64]) -> NDArray[np.intp]:
    return np.argsort(ages, kind="stable")


class PackedAges:
    """The datings that the journal holds whole. `read` gives the history at an offset of the journal."""

    def __init__(self, read: Callable[[int], Stored]) -> None:
        self._read = read
        self._offsets: dict[str, int] = {}
        self._latest = self._loaded = ""
        self._ages = np.empty(0)
        self._order = self._places = np.empty(0, np.intp)  # the nodes in turn, and each node's turn

    def admit(self, history: Stored, offset: int) -> bool:
        """Take note of a history in the journal. Gives False if it refers to a dating that is not there."""
        if "dating" in history:
            self._latest = history["dating"]
            self._offsets[self._latest] = offset
        return "like" not in history or history["like"] in self._offsets

    def _load(self, name: str) -> None:
        if name != self._loaded:
            ages = np.array(self._read(self._offsets[name])["ages"], float)
            self._order = _youngest_first(ages)
            self._ages, self._places, self._loaded = ages[self._order], np.argsort(self._order), name

    def _runs(self, ages: NDArray[np.float64]) -> list[list[int]]:
        """Empty unless these ages reorder the latest whole dating, in few runs."""
        if not self._latest:
            return []
        self._load(self._latest)
        order = _youngest_first(ages)
        if not np.array_equal(ages[order], self._ages):
            return []
        places = self._places[order]
        starts = np.flatnonzero(np.diff(places, prepend=-2) != 1)
        runs = np.column_stack([places[starts], np.diff(starts, append=len(ages))])
        return runs.tolist() if _NODES_A_RUN * len(runs) <= len(ages) else []

    def packed(self, history: Stored) -> Stored:
        """Return a history with its dating as a reordering of the latest whole one, or else whole and with a
        name.
        """
        ages = np.array(history["ages"], float)
        if runs := self._runs(ages):
            rest = {key: history[key] for key in history if key != "ages"}
            return rest | {"like": self._latest, "runs": runs}
        return history | {"dating": hashlib.sha256(ages.tobytes()).hexdigest()[:16]}

    def unpacked(self, history: Stored) -> Stored:
        plain = {key: history[key] for key in history if key not in ("dating", "like", "runs")}
        if "like" in history:
            self._load(history["like"])
            ages = np.empty_like(self._ages)
            ages[np.concatenate([self._order[start:][:count] for start, count in history["runs"]])] = (
                self._ages
            )
            plain["ages"] = ages.tolist()
        return plain
