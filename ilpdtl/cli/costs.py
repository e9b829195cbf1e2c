from typing import Any

import click

from ..commands.command import COSTS
from ..commands.costs import frame_of, map_costs
from ..commands.request import Request
from .options import Real
from .request import RunCommand, carry_out
from .study_options import analysis_options, input_options


@click.command(cls=RunCommand, short_help="Map how the cheapest history depends on the event costs.")
@input_options
@click.option("--dup-range", nargs=2, default=("1", "5"), metavar="LOW HIGH", help="Of the duplication cost.")
@click.option(
    "--transfer-range", nargs=2, default=("1", "5"), metavar="LOW HIGH", help="Of the transfer cost."
)
@click.option(
    "--time-limit", type=Real(min=0, min_open=True), default=60, metavar="SECONDS", help="For each corner."
)
@analysis_options
def costs(**options: Any) -> None:
    """Find the exact regions of duplication and transfer cost in which each count of events is optimal.

    The loss cost stays fixed. The picture marks your own costs.

    \b
    Example:
      ilpdtl costs -s pair.nex -o regions
    """
    frame_of(options["dup_range"], options["transfer_range"])
    carry_out(Request.of(COSTS, **options), map_costs)
