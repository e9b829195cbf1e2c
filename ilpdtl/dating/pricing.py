"""What the joint search asks of single families. These calls are what the workers share out."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..exact.branch_and_bound import Pair as Pair
from ..exact.branch_and_bound import Search
from ..exact.dated_program import DatedProgram
from ..exact.incumbent import Incumbent
from ..exact.problem import Limits, Problem
from ..exact.relaxations import lineage_bound, relax
from ..kernels.dated_tables import DatedTables
from ..kernels.lineage_bound import Interrupted, LineageBound
from ..model.timeline import demanded_pairs

Ranking = tuple[int, ...]
_WORK_ALONE = 3_000_000
_WORK_PER_BOUND = 3_000_000


class Change(NamedTuple):
    """The nodes from `position` on, in a new order."""

    position: int
    nodes: Ranking

    @property
    def stop(self) -> int:
        return self.position + len(self.nodes)

    def applied(self, ranking: Ranking) -> Ranking:
        return (*ranking[: self.position], *self.nodes, *ranking[self.stop :])


class Cut(NamedTuple):
    """The family costs at least `cost` under any ranking that has all the (older, younger) `pairs`."""

    family: int
    cost: int
    pairs: tuple[Pair, ...]


def alone(problem: Problem, limits: Limits) -> tuple[int, list[Pair]]:
    """A lower bound on the family under any ranking, and the pairs that its own best history needs."""
    best = Incumbent(problem, limits)
    with suppress(Interrupted):
        relaxation = relax(problem, limits)
        best.raise_lower(relaxation.cost())
        if not problem.jumps_are_free:
            search = Search(lineage_bound(problem, relaxation, limits), best)
            for _ in search.run():
                if search.bound.work > _WORK_ALONE:
                    break
    return problem.for_all_trees(best.lower), demanded_pairs(best.history()) if best.ages else []


def cost_under(problem: Problem, limits: Limits, ages: Sequence[float]) -> int:
    return DatedProgram(problem, limits.memory_share).cost(ages)


def costs_after(problem: Problem, limits: Limits, ranking: Ranking, changes: Sequence[Change]) -> list[int]:
    """The cost under `ranking`, then under each of the changes to it."""
    ages = problem.dates.levels(ranking)
    has_ties = len(set(ages)) <= len(ranking)
    program = DatedProgram(problem, limits.memory_share, whole=not has_ties)
    costs = [program.cost(ages)]
    for change in changes:
        limits.check()
        if isinstance(program.tables, DatedTables) and not has_ties:
            costs.append(program.tables.cost_if(*change))
        else:
            costs.append(program.cost(problem.dates.levels(change.applied(ranking))))
    return costs


def cuts_at(problem: Problem, limits: Limits, ranking: Ranking) -> list[tuple[int, tuple[Pair, ...]]]:
    """Few pairs of `ranking` that explain each step up to the family's cost under it."""
    bound = lineage_bound(problem, relax(problem, limits), limits)
    bound.add_vectors()
    position = {node: place for place, node in enumerate(ranking)}
    value = bound.bound(1 << 58, _WORK_PER_BOUND)
    assumed: list[Pair] = []
    steps: dict[int, int] = {}
    bound.save()
    while bound.settled:
        against = [(b, a) for a, b in bound.demands().pairs() if position[b] < position[a]]
        if not against:
            break
        assumed.append(max(against, key=lambda pair: position[pair[1]] - position[pair[0]]))
        bound.assume(*assumed[-1])
        if (raised := bound.bound(1 << 58, _WORK_PER_BOUND)) > value:
            value, steps[raised] = raised, len(assumed)
    bound.restore()
    return [(cost, _needed(bound, assumed[:count], cost)) for cost, count in steps.items()]


def _needed(bound: LineageBound, pairs: list[Pair], cost: int) -> tuple[Pair, ...]:
    """Drop each pair that the bound reaches `cost` without."""
    for pair in pairs[-2::-1]:
        rest = [other for other in pairs if other != pair]
        bound.save()
        for other in rest:
            bound.assume(*other)
        if bound.bound(cost - 1, _WORK_PER_BOUND) >= cost:
            pairs = rest
        bound.restore()
    return tuple(sorted(pairs))


Task = tuple[Callable[..., Any], Sequence[int], Limits, tuple[Any, ...]]


@dataclass(frozen=True)
class PricingWorker:
    """Runs one of the functions above for a few families. A family that meets a limit gives None."""

    problems: Sequence[Problem]

    def __call__(self, task: Task) -> list[Any]:
        function, numbers, limits, arguments = task
        results: list[Any] = [None] * len(numbers)
        for place, number in enumerate(numbers):
            with suppress(Interrupted):
                limits.check()
                results[place] = function(self.problems[number], limits, *arguments)
        return results


class Families:
    """All families of the search, as the workers hold them.

    `spread` runs tasks on a PricingWorker with the same problems, in any order.
    """

    def __init__(
        self,
        problems: Sequence[Problem],
        spread: Callable[[Iterable[Task]], Iterator[tuple[Task, Any]]],
        jobs: int,
    ) -> None:
        self.problems, self._spread, self._jobs = problems, spread, jobs

    def each(
        self, function: Callable[..., Any], numbers: Sequence[int], limits: Limits, *arguments: Any
    ) -> list[Any]:
        size = len(numbers) // (6 * self._jobs) + 1
        tasks = [(function, numbers[i : i + size], limits, arguments) for i in range(0, len(numbers), size)]
        found = {
            n: result
            for task, results in self._spread(tasks)
            for n, result in zip(task[1], results, strict=True)
        }
        return [found[number] for number in numbers]

    def totals(
        self, weights: NDArray[np.int64], limits: Limits, ranking: Ranking, changes: Sequence[Change] = ()
    ) -> list[int]:
        """The weighted sums of `costs_after`."""
        numbers = np.flatnonzero(weights).tolist()
        rows = self.each(costs_after, numbers, limits, ranking, changes)
        if None in rows:
            raise Interrupted("time")
        sums: list[int] = (weights[numbers].astype(object) @ np.array(rows, object)).tolist()
        return sums
