"""Event costs, held as exact integers so that a proof needs no tolerance."""

from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from math import gcd

from .errors import InputError, quote

Number = int | float | str | Decimal
DECIMALS = 9
MOST = 1_000_000
# With the limit on leaves, this keeps every sum in the kernels below 2**60.
MOST_UNITS = 10**12


def parse_cost(value: Number) -> Decimal:
    try:
        number = Decimal(str(value).strip())
    except InvalidOperation:
        number = Decimal("NaN")
    if not number.is_finite() or not 0 <= number <= MOST:
        raise InputError(f"the cost {quote(str(value))} is not a number from 0 to {MOST}. Write it like 2.5.")
    if number != round(number, DECIMALS):
        raise InputError(f"the cost {value} has too many digits. Round it to {DECIMALS} decimals or fewer.")
    return abs(number)


def plain(number: Decimal) -> str:
    """A number with no exponent and no trailing zeros."""
    return f"{number.normalize():f}"


@dataclass(frozen=True)
class Costs:
    """The costs of the three events. Each cost is a whole number of `unit`s."""

    duplication: int
    transfer: int
    loss: int
    unit: Decimal

    @classmethod
    def of(cls, duplication: Number = 2, transfer: Number = 3, loss: Number = 1) -> "Costs":
        d, t, lost = (int(parse_cost(cost).scaleb(DECIMALS)) for cost in (duplication, transfer, loss))
        common = gcd(d, t, lost) or 10**DECIMALS
        if max(d, t, lost) // common > MOST_UNITS:
            raise InputError("the costs span more than 12 digits. Round them to fewer decimals.")
        return cls(d // common, t // common, lost // common, Decimal(common).scaleb(-DECIMALS))

    def measuring(self, step: Decimal) -> "Costs":
        """The same costs, in a unit that divides `step` too."""
        common = gcd(*(int(number.scaleb(DECIMALS)) for number in (self.unit, step)))
        unit = Decimal(common).scaleb(-DECIMALS)
        d, t, lost = (weight * int(self.unit / unit) for weight in self.weights)
        if max(d, t, lost) > MOST_UNITS:
            raise InputError("the costs span more than 12 digits. Round them to fewer decimals.")
        return Costs(d, t, lost, unit)

    def barring_transfers(self, genes: int, depth: int) -> "Costs":
        """The same costs, but with a transfer dearer than any history of so many genes that has none."""
        transfer = (genes - 1) * (self.duplication + 2 * depth * self.loss) + 1
        if transfer > MOST_UNITS:
            raise InputError(
                "without transfers, these costs have too many digits. Round them to fewer decimals."
            )
        return replace(self, transfer=transfer)

    @property
    def weights(self) -> tuple[int, int, int]:
        return self.duplication, self.transfer, self.loss

    @property
    def cheapest_event(self) -> int:
        """The least cost that is not zero, which sets the size of a step between caps."""
        return min((weight for weight in self.weights if weight), default=1)

    def total(self, duplications: int, transfers: int, losses: int) -> int:
        return duplications * self.duplication + transfers * self.transfer + losses * self.loss

    def value(self, units: int) -> Decimal:
        """Return `units` on the user's scale."""
        return Decimal(plain(units * self.unit))
