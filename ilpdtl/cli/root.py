from collections import Counter
from functools import partial
from typing import Any

import click

from ..commands.request import Request
from ..commands.run import Run
from ..results.outputs import PICTURES
from .options import no_transfers_option, parse_formats
from .request import SharedCommand, carry_out, fit_options, handling_options, study_options


def _root(run: Run) -> Counter[str]:
    from ..commands.root import find_root

    statuses, verdict = find_root(run)
    click.echo("\n".join(["Estimated, not proven: the root.", *verdict.sentences()]))
    return statuses


@click.command(cls=SharedCommand, short_help="Root the species tree by its gene families.")
@study_options
@no_transfers_option
@fit_options
@click.option(
    "--formats",
    multiple=True,
    default=["pdf,html"],
    metavar="LIST",
    callback=partial(parse_formats, choices=(*PICTURES, "html")),
    help=f"The report and the kinds of picture: html, {', '.join(PICTURES)}; or none.",
)
@handling_options
def root(**options: Any) -> None:
    """Score every rooting of the species tree by the families' likelihood, and test which can be rejected.

    \b
    Example:
      ilpdtl root -s unrooted.nwk -g genes/ -o roots --jobs 4
    """
    carry_out(Request.of("root", **options), _root)
