import re
from typing import Any

import click

from ..commands.command import RECONCILE
from ..commands.reconcile import reconcile_families
from ..commands.request import Request
from ..exact.settings import METHODS
from .options import Real, no_transfers_option
from .request import RunCommand, carry_out
from .study_options import input_options, run_options


def _batch(_: click.Context, __: click.Parameter, value: str | None) -> str | None:
    if value is None:
        return None
    match = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", value)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise click.BadParameter("write it like 3/10, for the third of ten batches.")
    return f"{int(match[1])}/{int(match[2])}"


@click.command(cls=RunCommand, short_help="Find each family's cheapest history that is possible in time.")
@input_options
@no_transfers_option
@click.option(
    "--correct-trees",
    is_flag=True,
    help="Let weak branches of the gene trees give way, and write the corrected trees to DIR/trees.",
)
@click.option(
    "--time-limit", type=Real(min=0, min_open=True), default=60, metavar="SECONDS", help="For each family."
)
@click.option(
    "--method", type=click.Choice(METHODS), default="auto", help="All find the same optimum; auto is fastest."
)
@click.option(
    "--write-model", type=click.Choice(["lp", "mps"]), help="Write each family's ILP to DIR/models."
)
@click.option(
    "--batch", metavar="K/N", callback=_batch, help="Solve only the K-th of N batches, for `ilpdtl merge`."
)
@run_options
def reconcile(**options: Any) -> None:
    """Find each gene family's cheapest history that is possible in time, over all datings.

    \b
    Example:
      ilpdtl reconcile -s species.nwk -g genes/ -o results
    """
    if options["write_model"] and options["method"] not in ("ilp", "paper"):
        raise click.UsageError("--write-model needs --method ilp or --method paper.")
    carry_out(Request.of(RECONCILE, **options), reconcile_families)
