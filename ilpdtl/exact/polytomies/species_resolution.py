"""The resolution of a species tree's polytomies that the gene trees favour. It proves nothing.

Gene trees first vote on which children are closest. If the study is small enough, the total cost that
ignores time is then lowered. Work is counted, not timed, so every batch of a run makes the same choice.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from ...kernels.lineage_bound import Interrupted
from ...model.clades import Clades
from ...model.species import Joins, SpeciesTree
from ..problem import Limits, Problem
from ..relaxations import relax

# Work is counted in splits of gene clades times species branches.
_MOST_WORK = 3_000_000_000
_MOST_WORK_FOR_ALL_TREES = 300_000_000
_MOST_WORK_A_TRY = 100_000_000
_WORK_A_FAMILY = 20_000


@dataclass(frozen=True)
class Resolved:
    """The resolution of one polytomy.

    `margin` is what the next best resolution that was tried costs more, or None if none was tried.
    """

    joins: Joins
    margin: int | None = None


def _bits(mask: int) -> list[int]:
    return [i for i in range(mask.bit_length()) if mask >> i & 1]


class _Votes:
    """The gene trees' votes on one polytomy.

    Two children are close if the smallest gene clade that has both has few of the others.
    """

    def __init__(self, groups: Sequence[Sequence[int]]) -> None:
        self.bit = {leaf: 1 << number for number, leaves in enumerate(groups) for leaf in leaves}
        self.total, self.count = np.zeros((2, len(groups), len(groups)), np.int64)

    def add(self, tree: Clades) -> bool:
        """Whether the family has a gene below the polytomy."""
        masks = [self.bit.get(leaf, 0) for leaf in tree.species]
        nearest: dict[tuple[int, int], int] = {}
        for clade, leaf in enumerate(tree.species):
            if leaf < 0:
                v, w = (masks[part] for part in tree.splits(clade)[0])
                masks[clade], size = v | w, (v | w).bit_count()
                for pair in ((min(a, b), max(a, b)) for a in _bits(v & ~w) for b in _bits(w & ~v)):
                    nearest[pair] = min(size, nearest.get(pair, size))
        present = masks[-1].bit_count()
        for pair, size in nearest.items() if present > 2 else ():
            self.total[pair] += 1000 * (size - 2) // (present - 2)
            self.count[pair] += 1
        return present > 0

    def joins(self) -> Joins:
        """Join the children by average linkage. A pair that no family speaks of counts as far apart."""
        total, count = (table + table.T for table in (self.total, self.count))
        names, joins = list(range(len(total))), list[tuple[int, int]]()
        alive = np.triu(np.ones(total.shape, bool), 1)
        while alive.any():
            a, b = divmod(int(np.where(alive, (total + 1000) / (count + 1), np.inf).argmin()), len(total))
            joins.append((names[a], names[b]))
            names[a], alive[b], alive[:, b] = len(total) + len(joins) - 1, False, False
            for table in (total, count):
                table[a] += table[b]
                table[:, a] += table[:, b]
        return tuple(joins)


def _clades(joins: Joins) -> frozenset[int]:
    masks = [1 << i for i in range(len(joins) + 1)]
    for a, b in joins:
        masks.append(masks[a] | masks[b])
    return frozenset(masks)


def _joins(clades: frozenset[int]) -> Joins:
    masks = sorted(clades, key=lambda mask: (mask.bit_count(), mask))
    number = {mask: place for place, mask in enumerate(masks)}
    return tuple(
        next(
            (number[a], number[mask ^ a])
            for a in masks
            if a & mask & -mask and a | mask == mask and mask ^ a in number
        )
        for mask in masks
        if mask.bit_count() > 1
    )


def _neighbours(clades: frozenset[int]) -> Iterator[frozenset[int]]:
    """The trees that differ in one clade."""
    masks = sorted(clades, key=lambda mask: (mask.bit_count(), mask))
    joins = _joins(clades)
    parts = dict(zip(masks[len(joins) + 1 :], ((masks[a], masks[b]) for a, b in joins), strict=True))
    for pair in parts.values():
        for inner, other in (pair, pair[::-1]):
            yield from (clades - {inner} | {part | other} for part in parts.get(inner, ()))


class _Descent:
    def __init__(
        self, problems: list[Problem], build: Callable[[Mapping[int, Joins]], SpeciesTree], work: int
    ) -> None:
        self.problems, self.build, self.work = problems, build, work
        self.tries_left = _MOST_WORK // work

    def cost(self, joins: Mapping[int, Joins]) -> int:
        species, total = self.build(joins), 0
        number = [species.index.get(name, -1) for name in self.problems[0].species.names]
        self.tries_left -= 1
        for problem in self.problems:
            with suppress(Interrupted):  # A family that is too large is so for every resolution.
                total += relax(
                    replace(problem, species=species, clades=problem.clades.renumbered(number)), Limits()
                ).cost()
        return total

    def improve(self, joins: Mapping[int, Joins], node: int) -> Resolved:
        """Try all trees if they are few. If not, go to the best neighbour for as long as that pays."""
        tries_all = prod(range(1, 2 * len(joins[node]), 2)) * self.work <= _MOST_WORK_FOR_ALL_TREES
        best = _clades(joins[node])
        costs, waiting = {best: self.cost(joins)}, [best]
        while waiting and self.tries_left > 0:
            for tree in _neighbours(waiting.pop()):
                if tree not in costs and self.tries_left > 0:
                    costs[tree] = self.cost({**joins, node: _joins(tree)})
                    waiting += [tree] * tries_all
            if costs[cheapest := min(costs, key=costs.__getitem__)] < costs[best]:
                best = cheapest
                waiting.append(best)
        others = [cost - costs[best] for tree, cost in costs.items() if tree != best]
        return Resolved(_joins(best), min(others, default=None))


def choose_resolutions(
    groups: Mapping[int, Sequence[Sequence[int]]],
    problems: Iterable[Problem],
    build: Callable[[Mapping[int, Joins]], SpeciesTree],
) -> dict[int, Resolved]:
    """Resolve each polytomy of the species tree.

    `groups` has, for each polytomy, the species below each child, as the problems number them.
    """
    votes, kept, work = {node: _Votes(below) for node, below in groups.items()}, [], 0
    for problem in problems:
        tree = problem.clades.narrowed({})
        if sum(box.add(tree) for box in votes.values()):
            work += len(problem.clades.split_left) * len(problem.species.names) + _WORK_A_FAMILY
            kept += [problem] * (work <= _MOST_WORK_A_TRY)
    choices = {node: Resolved(_joins(_clades(box.joins()))) for node, box in votes.items()}
    if 0 < work <= _MOST_WORK_A_TRY:
        descent = _Descent(kept, build, work + 2000 * len(kept[0].species.names))
        for node in [*choices] * min(len(choices), 2):  # One choice can bear on another.
            if descent.tries_left > 1:
                choices[node] = descent.improve({x: choice.joins for x, choice in choices.items()}, node)
    return choices
