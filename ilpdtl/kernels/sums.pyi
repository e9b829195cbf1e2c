from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..model.clades import Clades
from ..model.species import SpeciesTree
from .instance import Instance

_Reals = NDArray[np.float64]

def table_cells(cuts: Sequence[int]) -> int: ...
def split_shares(clades: Clades, log_weights: _Reals) -> tuple[float, _Reals]: ...
def split_heights(
    clades: Clades, parents: NDArray[np.intc], lengths: _Reals, leaf_of_gene: NDArray[np.intc]
) -> _Reals: ...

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
    def unseen(self, uses: _Reals, gone: float) -> tuple[_Reals, _Reals, _Reals]: ...

class Sums:
    split_uses: _Reals
    residuals: _Reals
    def start(self, process: SlicedProcess, least: float = ...) -> None: ...
    def fill(
        self,
        instance: Instance,
        log_weights: _Reals,
        heights: _Reals | None = ...,
        expected: _Reals | None = ...,
    ) -> float: ...
    def tally(self, weight: float = ...) -> None: ...
    def tallies(self) -> tuple[_Reals, _Reals, _Reals]: ...
    def moves(self) -> _Reals: ...

class Expected:
    branches: _Reals
    pairs: _Reals
    origin_outside: float
    events: dict[tuple[int, int, int, int], float]
    def __init__(self, nodes: int, least: float, quantum: float = ...) -> None: ...
    def add(self, sums: Sums) -> None: ...

_Stretches = list[tuple[int, list[tuple[int, int, int]]]]

class Drawn:
    count: int
    further_copies: _Reals
    last_transfers: dict[tuple[int, int, int], int]
    def __init__(self, nodes: int, seed: int) -> None: ...
    def draw(self, sums: Sums, count: int, keep: bool = ...) -> None: ...
    def history(self, number: int) -> _Stretches: ...
    def likeliest(self, expected: Expected) -> _Stretches: ...
