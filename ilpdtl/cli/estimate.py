from collections import Counter
from typing import Any

import click

from ..commands.request import Request
from ..commands.run import Run
from ..model.errors import plural
from .options import no_transfers_option
from .request import RunCommand, carry_out, fit_options, input_options, run_options


def _estimate(run: Run) -> Counter[str]:
    from ..commands.estimate import estimate_events

    statuses, found = estimate_events(run)
    sure = sum((pair["probability"] or 0) >= 0.95 for pair in found["neighbours"])
    untested = sum(pair["probability"] is None for pair in found["neighbours"])
    chains = plural(len(found["chain_log_likelihoods"]), "chain")
    ending = f"settled, and its {chains} agree" if found["converged"] else "did not settle"
    click.echo(
        f"Estimated, not proven: the rates, the dating and all probabilities. In {found['rounds']:,} rounds "
        f"the fit {ending}. {sure:,} of {len(found['neighbours']):,} orders of neighbours are at least "
        f"95% sure{f', and {untested:,} were never tested' if untested else ''}."
    )
    for sentence in found["unsettled"]:
        click.echo(f"Unsettled: {sentence}")
    if error := found["tree_error"]:
        click.echo(
            f"Gene trees: {error['wrong_share']:.1%} of their {error['branches']:,} inner branches look "
            "wrong, and the estimates allow for that."
        )
    if lengths := found["lengths"]:
        use = "the events and the dating" if lengths["give_the_ages"] else "little, as they scatter widely"
        click.echo(
            f"Branch lengths: those of {plural(lengths['families'], 'family', 'families')} inform {use}."
        )
    totals = found["totals"]
    click.echo(
        f"Expected: {totals['transfers']:,.0f} transfers, {totals['transfers_from_unknown']:,.0f} of them "
        f"from an unknown source; {totals['genes_at_root']:,.0f} genes at the root.\n"
        "Proofs are about each family's cheapest history under that dating, for the trees as given."
    )
    return statuses


@click.command(cls=RunCommand, short_help="Estimate how likely each event and each order of speciations is.")
@input_options
@no_transfers_option
@fit_options
@click.option(
    "--ignore-lengths", is_flag=True, help="Do not take the gene trees' branch lengths as evidence of time."
)
@run_options
def estimate(**options: Any) -> None:
    """Fit rates and a dating to all families, and give each event's probability and each ancestor's genes.

    \b
    Example:
      ilpdtl estimate -s species.nwk -g genes/ -o estimates --jobs 4
    """
    carry_out(Request.of("estimate", **options), _estimate)
