"""The expected transfers of all families together, which the journal has only from 0.01 up."""

from time import monotonic

import numpy as np
from numpy.typing import NDArray

from .folder import Folder

_STATE = "state/transfers.json"
_UNITS = 10**7  # to a transfer. Whole numbers add up alike in any order.
_SECONDS_BETWEEN_SAVES = 60


class TransferTotals:
    """The sum, by donor and recipient, over the `families` of these numbers."""

    def __init__(self, folder: Folder, nodes: int) -> None:
        self._folder, self._saved = folder, monotonic()
        self._sums, self.families = np.zeros((nodes, nodes), np.int64), set[int]()
        if (folder.path / _STATE).exists():
            stored = folder.read_json(_STATE, "families", "sums")
            self._sums, self.families = np.array(stored["sums"], np.int64), set(stored["families"])

    @property
    def pairs(self) -> NDArray[np.float64]:
        return self._sums / _UNITS

    def add(self, family: int, pairs: NDArray[np.float64]) -> None:
        """Count a family once, however often it is solved under one fit."""
        if family not in self.families:
            self._sums += np.rint(pairs * _UNITS).astype(np.int64)
            self.families.add(family)
        if monotonic() - self._saved > _SECONDS_BETWEEN_SAVES:
            self.save()

    def clear(self) -> None:
        self._sums[:], self.families = 0, set()
        self.save()

    def save(self) -> None:
        self._folder.write_state(
            _STATE, {"families": sorted(self.families), "sums": self._sums.tolist()}, None
        )
        self._saved = monotonic()
