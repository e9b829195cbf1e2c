"""`costs`: map the regions of cost in which each count of events is optimal."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from ..inputs.study import Family
from ..model.costs import Number, parse_cost
from ..model.errors import InputError, UsageError, plural
from ..model.genes import Genes
from ..model.regions import Polygon
from ..parallel.tasks import Work
from ..report.charts import draw_regions
from ..sensitivity.cost_regions import map_regions
from ..write.names import species_names, table_cell
from ..write.tables import Row
from .cheapest_worker import LIMITS
from .repeated_solves import RAISE_LIMITS, Finding, analyse_families
from .run import Run


def frame_of(duplication: Sequence[Number], transfer: Sequence[Number]) -> Polygon:
    """The rectangle of two ranges of costs."""
    try:
        (left, right), (low, high) = (
            [Fraction(parse_cost(end)) for end in ends] for ends in (duplication, transfer)
        )
    except InputError as error:
        raise UsageError(f"in a range, {error}") from None
    if left >= right or low >= high:
        raise UsageError("a range must go from a lower cost to a higher one. Write it like 1 5.")
    return [(left, low), (right, low), (right, high), (left, high)]


def map_costs(run: Run) -> Counter[str]:
    frame, costs = (
        frame_of(run.request.own["dup_range"], run.request.own["transfer_range"]),
        run.assumptions.costs,
    )
    cells = species_names(run.species.names, "tables")
    duplication, transfer, loss = (float(costs.value(weight)) for weight in costs.weights)

    def ask(family: Family, genes: Genes) -> Work[Finding]:
        found = yield from map_regions(run.assumptions, genes, frame, run.settings)
        regions: list[Row] = [
            (
                *r.vector[:3],
                f"{r.share:.6g}",
                " ".join(f"{float(d):.12g},{float(t):.12g}" for d, t in r.corners),
                "optimal" if r.is_proven else "feasible",
            )
            for r in found.regions
        ]
        shared: list[Row] = [
            (
                table_cell(t.gene_node),
                cells[t.donor],
                cells[t.recipient],
                ",".join(str(number + 1) for number in t.regions),
                f"{sum(found.regions[number].share for number in t.regions):.6g}",
                "yes" if len(t.regions) == found.large else "no",
            )
            for t in found.transfers
        ]
        message = (
            f"not all transfers of the largest regions are settled: {RAISE_LIMITS}" if found.limit else ""
        )
        if found.open_corners:
            message = f"no proof at {plural(len(found.open_corners), 'corner')}: {LIMITS[found.limit]}"
        own = duplication, transfer, loss
        scene = draw_regions(family.name, found.regions, found.open_corners, own, run.worker.of_hosts)
        return Finding({"regions.tsv": regions, "shared.tsv": shared}, scene, message)

    return analyse_families(run, ask, "regions.tsv", "shared.tsv")
