from collections.abc import Iterable, Sequence

def path_data(
    shapes: Iterable[Sequence[tuple[float, float]]], boxes: Iterable[tuple[float, float, float, float]], units: float
) -> str: ...
