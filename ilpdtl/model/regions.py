"""The costs of a duplication and a transfer under which each vector of event counts is the cheapest."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import count
from typing import NamedTuple

Point = tuple[Fraction, Fraction]  # the two costs
Polygon = list[Point]  # convex, and anticlockwise


class Vector(NamedTuple):
    """A count of events. `rest` is the cost of the losses, and of a sample's penalty."""

    duplications: int
    transfers: int
    losses: int
    rest: Fraction

    def cost(self, at: Point) -> Fraction:
        return self.duplications * at[0] + self.transfers * at[1] + self.rest


def _edges(polygon: Polygon) -> Sequence[tuple[Point, Point]]:
    return list(zip(polygon, polygon[1:] + polygon[:1], strict=True))


def area(polygon: Polygon) -> Fraction:
    return sum((a[0] * b[1] - b[0] * a[1] for a, b in _edges(polygon)), Fraction()) / 2


def _clipped(polygon: Polygon, own: Vector, other: Vector) -> Polygon:
    """The part in which `own` is no dearer."""
    excess, kept = {point: own.cost(point) - other.cost(point) for point in polygon}, []
    for a, b in _edges(polygon):
        if excess[a] <= 0:
            kept.append(a)
        if excess[a] * excess[b] < 0:
            share = excess[a] / (excess[a] - excess[b])
            kept.append((a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])))
    return kept


def inside(polygon: Polygon) -> Point:
    """A point near the middle, with a small denominator."""
    x, y = (sum((point[axis] for point in polygon), Fraction()) / len(polygon) for axis in (0, 1))
    near = ((Fraction(round(x * 2**n), 2**n), Fraction(round(y * 2**n), 2**n)) for n in count())
    return next(p for p in near if all(area([a, b, p]) > 0 for a, b in _edges(polygon)))


class Regions:
    """The region of each known vector. One that is cheapest only on a line or at a point has none."""

    def __init__(self, frame: Polygon) -> None:
        self.frame, self.polygons = frame, dict[Vector, Polygon]()

    def add(self, new: Vector) -> None:
        beaten = [
            old for old, polygon in self.polygons.items() if any(new.cost(p) < old.cost(p) for p in polygon)
        ]
        if beaten or not self.polygons:
            polygon = self.frame
            for old in (*beaten, *self.polygons):
                polygon = _clipped(polygon, new, old)
            for old in beaten:
                self.polygons[old] = _clipped(self.polygons[old], old, new)
                if len(self.polygons[old]) < 3:
                    del self.polygons[old]
            self.polygons[new] = polygon

    def corners(self) -> dict[Point, Fraction]:
        """Return the regions' corners, each with the least known cost there."""
        return {point: vector.cost(point) for vector, polygon in self.polygons.items() for point in polygon}

    def by_size(self) -> list[tuple[Vector, Polygon, float]]:
        """Return the regions with each one's share of the frame, the largest first."""
        shares = {vector: area(polygon) / area(self.frame) for vector, polygon in self.polygons.items()}
        return [
            (v, self.polygons[v], float(shares[v])) for v in sorted(shares, key=lambda v: (-shares[v], v))
        ]
