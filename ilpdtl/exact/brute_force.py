"""Brute force: the dated program on every ranking."""

from collections.abc import Iterator
from decimal import Decimal
from math import factorial, prod

from ..kernels.lineage_bound import Interrupted
from ..model.errors import InputError
from ..model.history import ages_of_ranking
from ..model.known_dates import Dates
from ..model.species import SpeciesTree
from .incumbent import Incumbent

MOST_RANKINGS = 10_000_000
_MOST_COUNTING_STEPS = 500_000


def _older_sets(species: SpeciesTree, dates: Dates) -> list[int]:
    """Return, for each internal node, a bit for each node that must come before it."""
    older = [1 << parent if parent >= 0 else 0 for parent in species.parent[: species.internal]]
    for a, b in dates.pairs:
        older[b] |= 1 << a
    return older


def _ready(older: list[int], placed: int) -> list[int]:
    return [node for node, needs in enumerate(older) if not placed >> node & 1 and not needs & ~placed]


def count_rankings(species: SpeciesTree, dates: Dates) -> tuple[int, bool]:
    """The number of rankings, and whether it is exact and not just an upper bound."""
    if dates.ages is not None:
        return 1, True
    sizes = (last - first for first, last in species.spans[: species.internal])
    unconstrained = factorial(species.internal) // prod(sizes)
    if not dates.pairs:
        return unconstrained, True
    older, ways, steps = _older_sets(species, dates), {0: 1}, 0
    for _ in older:
        steps += len(ways) * len(older)
        if steps > _MOST_COUNTING_STEPS:
            return unconstrained, False
        before, ways = ways, {}
        for placed, count in before.items():
            for node in _ready(older, placed):
                ways[placed | 1 << node] = ways.get(placed | 1 << node, 0) + count
    return sum(ways.values()), True


def check_size(species: SpeciesTree, dates: Dates) -> None:
    if dates.calendar is not None:
        raise InputError(
            "brute force tries rankings, which cannot express age ranges or a partly dated tree. "
            "Use the method 'auto' or 'ilp'."
        )
    count, exact = count_rankings(species, dates)
    if count > MOST_RANKINGS:
        shown = f"{count:,}" if count < 10**18 else f"about {Decimal(count):.2e}"
        raise InputError(
            f"the species tree has {shown} rankings{'' if exact else ' before the constraints'}, and brute "
            f"force tries at most {MOST_RANKINGS:,}. Use the method 'auto', which finds the same optimum."
        )


def rankings(species: SpeciesTree, dates: Dates) -> Iterator[tuple[int, ...]]:
    older = _older_sets(species, dates)
    stack: list[tuple[int, tuple[int, ...]]] = [(0, ())]
    while stack:
        placed, start = stack.pop()
        if len(start) == len(older):
            yield start
        else:
            stack += [(placed | 1 << node, (*start, node)) for node in _ready(older, placed)]


def try_all(best: Incumbent) -> None:
    problem = best.problem
    if best.narrows:
        raise Interrupted("memory")
    if problem.dates.ages is not None:
        best.offer(problem.dates.ages)
    else:
        for ranking in rankings(problem.species, problem.dates):
            best.offer(ages_of_ranking(ranking))
            best.limits.check()
    best.raise_lower(best.upper)
