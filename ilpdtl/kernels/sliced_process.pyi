from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..model.species import SpeciesTree

_Reals = NDArray[np.float64]

class SlicedProcess:
    none: float
    size: int
    def __init__(
        self,
        species: SpeciesTree,
        ranking: Sequence[int],
        cuts: Sequence[int],
        draw_chances: _Reals,
        origins: _Reals,
        missing: Sequence[float],
        branch_factors: _Reals,
        homes: Sequence[int] = ...,
    ) -> None: ...
    def prepare_moves(self, slices: Sequence[int]) -> None: ...
    def none_at_the_top(self) -> _Reals: ...
    def exposures(self, in_cells: _Reals) -> tuple[_Reals, _Reals]: ...
    def log_chance(self, counts: _Reals, in_cells: _Reals, uses: _Reals) -> float: ...
    def unseen(self, uses: _Reals, gone: float) -> tuple[_Reals, _Reals, _Reals]: ...
