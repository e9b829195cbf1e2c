from typing import Any

import numpy as np
from numpy.typing import NDArray

from .instance import Instance
from .order import Order
from .undated import Relaxation

def vector_bytes(instance: Instance) -> int: ...

class MemoryVectors:
    table: NDArray[np.signedinteger[Any]]
    def __init__(self, relaxation: Relaxation, order: Order) -> None: ...
