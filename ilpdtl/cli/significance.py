from typing import Any

import click

from ..commands.command import SIGNIFICANCE
from ..commands.request import Request
from ..commands.significance import test_significance
from .options import Real
from .request import RunCommand, carry_out
from .study_options import analysis_options, input_options


@click.command(cls=RunCommand, short_help="Test whether the trees agree more than chance would have it.")
@input_options
@click.option(
    "--trials", type=click.IntRange(1, 1_000_000), default=1000, metavar="N", help="Shuffles of each family."
)
@click.option("--seed", type=int, default=1, help="Of the shuffles.")
@click.option(
    "--time-limit", type=Real(min=0, min_open=True), default=60, metavar="SECONDS", help="For each trial."
)
@analysis_options
def significance(**options: Any) -> None:
    """Shuffle which species each gene has, and count the trials that cost no more than the real family.

    \b
    Example:
      ilpdtl significance -s pair.nex --trials 1000 -o test
    """
    carry_out(Request.of(SIGNIFICANCE, **options), test_significance)
