"""Options that several commands share."""

import codecs
import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, TypeVar

import click

from ..model.costs import Costs, parse_cost
from ..model.errors import InputError, listing, near_matches, quote
from ..read.tables.mappings import ORDERS
from ..results.outputs import FORMATS
from ..write.enewick import TAGS

Command = TypeVar("Command", bound=Callable[..., Any])


def together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


class Real(click.FloatRange):
    """A FloatRange lets NaN and infinity through."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


def _cost(_: click.Context, __: click.Parameter, value: str) -> Decimal:
    try:
        return parse_cost(value)
    except InputError as error:
        raise click.BadParameter(str(error)) from None


def _encoding(_: click.Context, __: click.Parameter, value: str | None) -> str | None:
    try:
        return value and codecs.lookup(value).name
    except LookupError:
        raise click.BadParameter(
            f"{quote(value or '')} is unknown. Try cp1252, cp1250, mac-roman or latin-1."
        ) from None


def parse_formats(
    _: click.Context, __: click.Parameter, lists: Sequence[str], choices: Sequence[str] = FORMATS
) -> tuple[str, ...]:
    value = ",".join(lists)
    names = {name.strip().lower() for name in value.split(",")} - {""}
    if names == {"none"}:
        return ()
    for name in sorted(names - set(choices)) if names else [value]:
        raise click.BadParameter(
            f"{quote(name)} is no format.{near_matches(name, choices)} "
            f"Use {listing(choices, len(choices))}; or 'none' alone."
        )
    return tuple(name for name in choices if name in names)


def costs_of(options: dict[str, Any]) -> Costs:
    return Costs.of(options["dup_cost"], options["transfer_cost"], options["loss_cost"])


cost_options = together(
    click.option("--dup-cost", default="2", metavar="X", callback=_cost, help="Cost of a duplication."),
    click.option("--transfer-cost", default="3", metavar="X", callback=_cost, help="Cost of a transfer."),
    click.option("--loss-cost", default="1", metavar="X", callback=_cost, help="Cost of a loss."),
)
text_options = together(
    click.option("--strict", is_flag=True, help="Refuse input that would need a repair or a choice."),
    click.option(
        "--encoding",
        metavar="NAME",
        callback=_encoding,
        help="Of files that are not Unicode, such as cp1250.",
    ),
)
unsampled_option = click.option(
    "--unsampled", is_flag=True, help="Let transfers pass through unsampled and extinct lineages."
)
no_transfers_option = click.option("--no-transfers", is_flag=True, help="Allow only duplications and losses.")
host_parasite_option = click.option(
    "--host-parasite", is_flag=True, help="Speak of hosts, parasites, cospeciation and host switches."
)
map_order_option = click.option(
    "--map-order", type=click.Choice(ORDERS), default="auto", help="The order of a mapping table's columns."
)
enewick_tag_option = click.option(
    "--enewick-tag",
    type=click.Choice(TAGS),
    default="LGT",
    help="Mark reticulations as #LGT1, as #H1, or as Dendroscope needs.",
)
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace an earlier run in DIR.")
folder_option = click.option(
    "-o", "--output", required=True, metavar="DIR", help="A new folder for the results."
)
