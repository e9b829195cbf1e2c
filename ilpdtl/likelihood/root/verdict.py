"""What a search says about each rooting, and in words."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...model.answers.rootings import AllRootings
from ...model.errors import listing, plural, quote
from ..held import describe_part
from ..process import Reals
from ..slices import describe_slices
from .search import LEVEL, Progress

_MOST_NAMED = 6


class RootingRow(NamedTuple):
    """One rooting. It has no numbers if it was dropped, or if the time limit came before its fit."""

    number: int
    tree: str
    outgroup: list[str]
    remains: bool
    log_likelihood: float | None = None
    support: float | None = None
    p_value: float | None = None


@dataclass(frozen=True)
class RootVerdict:
    """The `rows` from the best, and a column of the `table` for each that has numbers.

    `noise` is how far a rooting's log-likelihood moves from chain to chain. Of those that are not dropped, so
    many are `unsettled`. The table may have only some of the study's `families`.
    """

    rows: list[RootingRow]
    table: Reals
    noise: float
    unsettled: int
    slices: int
    families: int

    @classmethod
    def of(cls, rootings: AllRootings, progress: Progress, seed: int, families: int) -> "RootVerdict":
        fitted, unsettled = progress.fitted, set(progress.open)
        table, tested = progress.table(fitted), progress.tested(seed)
        rows = [
            RootingRow(
                branch,
                rootings.names[rootings.split(branch)[0]],
                rootings.outgroup(branch),
                not place or p >= LEVEL or branch in unsettled,
                round(total, 2),
                round(support, 4),
                round(p, 4),
            )
            for place, (branch, (total, support, p)) in enumerate(
                zip(fitted, np.column_stack([table.sum(axis=0), *tested]).tolist(), strict=True)
            )
        ]
        rest = (
            RootingRow(x, rootings.names[rootings.split(x)[0]], rootings.outgroup(x), x in unsettled)
            for x in rootings.numbers
            if x not in fitted
        )
        rows += sorted(rest, key=lambda row: (not row.remains, len(row.outgroup), row.outgroup))
        return cls(
            rows,
            table,
            progress.noise,
            len(unsettled),
            progress.slices or rootings.trees[0].base.internal + 1,
            families,
        )

    @property
    def remaining(self) -> list[RootingRow]:
        return [row for row in self.rows if row.remains]

    @property
    def trees(self) -> dict[str, bool]:
        """Whether any rooting of each species tree remains, from the best."""
        remaining = {row.tree for row in self.remaining}
        return {row.tree: row.tree in remaining for row in self.rows}

    def _of_trees(self) -> list[str]:
        (best, _), *others = self.trees.items()
        support = sum(row.support or 0 for row in self.rows if row.tree == best)
        rejected, remaining = ([name for name, remains in others if remains == x] for x in (False, True))
        return [
            f"Of the {len(self.trees):,} species trees, {quote(best)} is the best, with a support "
            f"of {support:.0%}.",
            *[f"The families cannot tell it from {listing(remaining, _MOST_NAMED)}."] * bool(remaining),
            *[f"Rejected at the {LEVEL:.0%} level: {listing(rejected, _MOST_NAMED)}."] * bool(rejected),
        ] * bool(others)

    def sentences(self) -> list[str]:
        best, *rest = (row for row in self.rows if row.tree == self.rows[0].tree)
        others = [row for row in rest if row.remains]
        found = [
            *self._of_trees(),
            f"The best root parts {listing(best.outgroup, 2 * _MOST_NAMED)} from the rest, with a "
            f"support of {best.support:.0%}.",
        ]
        if others and others == rest:
            found.append(f"The families cannot tell: all {len(rest) + 1:,} rootings remain.")
        elif others:
            named = "; ".join(listing(row.outgroup, 3) for row in others[:_MOST_NAMED])
            more = f"; and {len(others) - _MOST_NAMED:,} more" * (len(others) > _MOST_NAMED)
            found.append(
                f"The families cannot tell it from {plural(len(others), 'other rooting')}, at the "
                f"{LEVEL:.0%} level. The outgroups: {named}{more}."
            )
        else:
            which = " of that tree" * (len(self.trees) > 1)
            found.append(f"Every other rooting{which} is rejected at the {LEVEL:.0%} level.")
        if self.unsettled:
            found.append(
                f"The time limit came before {plural(self.unsettled, 'rooting')} had been fitted to the "
                "end, so none of those is rejected. Raise --time-limit, and add --resume."
            )
        found += describe_part(len(self.table), self.families)
        return found + describe_slices(self.slices, (len(rest) + 2) // 2)

    def summary(self) -> dict[str, Any]:
        """Return the content of root.json."""
        return {
            "format": 1,
            "tree": self.rows[0].tree,
            "trees": self.trees,
            "outgroup": self.rows[0].outgroup,
            "remaining": [row.outgroup for row in self.remaining],
            "rootings": len(self.rows),
            "fitted": self.table.shape[1],
            "unsettled": self.unsettled,
            "families": len(self.table),
            "slices": self.slices,
            "noise": round(self.noise, 2),
            "verdict": self.sentences(),
        }
