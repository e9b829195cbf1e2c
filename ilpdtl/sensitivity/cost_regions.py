"""Map the costs: solve at the corners of the regions known so far, until every corner agrees.

The optimum is a concave function of the costs. If it meets a vector's cost at all corners of that vector's
region, it does so throughout.
"""

from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from ..exact.canonical import FORMS
from ..exact.engine import solve
from ..exact.graphs import Assumptions
from ..exact.problem import Problem
from ..exact.proof import search_between
from ..exact.settings import MOST_ILP_WEIGHT, Settings
from ..model.costs import MOST_UNITS, Costs
from ..model.errors import InputError
from ..model.genes import Genes
from ..model.history import History
from ..model.regions import Point, Polygon, Regions, Vector, inside
from ..model.sample import event_keys
from ..model.validate import validate
from ..parallel.tasks import Call, Work

# The largest regions are those that it takes to cover this share of the frame, but no more than so many.
_COVER, _MOST_LARGE = 0.8, 10


class Region(NamedTuple):
    """The costs under which one vector is the cheapest.

    Without a proof, another vector may be cheaper in a part of it.
    """

    vector: Vector
    corners: Polygon
    share: float
    is_proven: bool


class SharedTransfer(NamedTuple):
    """A transfer that some of the largest regions need.

    `regions` are those of the largest, counted from 0, in which every cheapest history has it.
    """

    gene_node: str
    donor: int
    recipient: int
    regions: tuple[int, ...]


@dataclass(frozen=True)
class CostMap:
    """One family's regions.

    `regions` go from the largest, and the first `large` were searched for `transfers`.
    """

    regions: list[Region]
    large: int
    transfers: list[SharedTransfer]
    open_corners: list[Point]
    limit: str


def _at(problem: Problem, point: Point) -> tuple[Problem, int]:
    """Return the problem with a point's costs, and the number of its units in a cost of 1."""
    unit, clades = Fraction(problem.costs.unit), problem.clades
    values = (*point, problem.costs.loss * unit, unit if clades.penalty else Fraction())
    scale = lcm(*(value.denominator for value in values))
    duplication, transfer, loss, step = (int(value * scale) for value in values)
    if max(duplication, transfer, loss) > (MOST_ILP_WEIGHT if problem.dates.calendar else MOST_UNITS):
        raise InputError(
            "the corners of the regions need too many digits. Round the loss cost and the ranges."
        )
    clades = replace(clades, penalty=[step * penalty for penalty in clades.penalty])
    return replace(problem, costs=Costs(duplication, transfer, loss, Decimal(1)), clades=clades), scale


def _cheaper(
    problem: Problem, point: Point, known: Fraction | None, settings: Settings
) -> tuple[Vector | None, str]:
    """The cheapest vector at a point if it beats what is `known`, and the limit that came before a proof."""
    there, scale = _at(problem, point)
    if known is None:
        solution = solve(replace(there, left_out=None), settings)
        history, limit = solution.history, solution.limit
    else:
        proof, limit = search_between(there, 0, int(known * scale), settings.limits())
        if proof.best.ages is None:
            return None, limit
        history = proof.best.history()
        validate(history, proof.problem.clades, there.dates, there.transfer_loss, there.unsampled)
    duplications, transfers, losses = history.counts()
    rest = Fraction(there.cost(history) - there.costs.total(duplications, transfers, 0), scale)
    return Vector(duplications, transfers, losses, rest), limit


def _needed(problem: Problem, point: Point, settings: Settings) -> tuple[History, bool]:
    solution = solve(_at(problem, point)[0], replace(settings, needed=True))
    return solution.history, not (solution.limit or solution.unsettled)


def map_regions(assumptions: Assumptions, genes: Genes, frame: Polygon, settings: Settings) -> Work[CostMap]:
    settings = replace(settings, support=False)
    problem, regions = assumptions.in_form(genes, settings.limits()), Regions(frame)
    limits: dict[Point, str] = {}
    corners: dict[Point, Fraction | None] = dict.fromkeys(frame)
    while corners:
        found = yield [Call(_cheaper, (problem, *corner, settings)) for corner in corners.items()]
        for point, (vector, limit) in zip(corners, found, strict=True):
            limits[point] = limit
            if vector:
                regions.add(vector)
        # A corner that met a limit may still be open, but trying it again would meet the same.
        corners = {point: cost for point, cost in regions.corners().items() if point not in limits}
    if problem.left_out:
        limits = dict.fromkeys(limits, problem.left_out.reason)
    open_corners = sorted(point for point in regions.corners() if limits[point])
    listed = [Region(*row, not any(limits[point] for point in row[1])) for row in regions.by_size()]
    large = next(
        n for n in range(1, len(listed) + 1) if sum(r.share for r in listed[:n]) >= _COVER or n == _MOST_LARGE
    )
    large *= not problem.left_out
    histories = yield [
        Call(_needed, (problem, inside(region.corners), settings)) for region in listed[:large]
    ]
    names, having = dict[tuple[int, int, int], str](), dict[tuple[int, int, int], tuple[int, ...]]()
    for number, (history, _) in enumerate(histories):
        history = assumptions.form(problem.salt % FORMS).history_back(history, genes.gene_names)
        for event, key, node in zip(history.events, event_keys(history), history.gene_nodes(), strict=True):
            if event.kind == "transfer" and event.needed:
                transfer = key, event.branch, history.recipient(event)
                names.setdefault(transfer, history.events[node].name)
                having[transfer] = (*having.get(transfer, ()), number)
    transfers = [SharedTransfer(names[key], *key[1:], numbers) for key, numbers in having.items()]
    transfers.sort(key=lambda transfer: -sum(listed[number].share for number in transfer.regions))
    limit = (
        limits[open_corners[0]] if open_corners else "" if all(whole for _, whole in histories) else "needed"
    )
    return CostMap(listed, large, transfers, open_corners, limit)
