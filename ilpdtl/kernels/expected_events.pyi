import numpy as np
from numpy.typing import NDArray

from .sums import Sums

_Reals = NDArray[np.float64]

class Expected:
    branches: _Reals
    pairs: _Reals
    origin_outside: float
    events: dict[tuple[int, int, int, int], float]
    def __init__(self, nodes: int, least: float, quantum: float = ...) -> None: ...
    def add(self, sums: Sums) -> None: ...
