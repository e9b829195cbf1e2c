"""A permutation test: would the family cost as little if its genes had each other's species?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from random import Random
from typing import NamedTuple

from ..exact.canonical import in_order
from ..exact.engine import Solution, solve_family
from ..exact.graphs import Assumptions
from ..exact.proof import search_between
from ..exact.settings import Settings
from ..model.genes import Genes, GeneTree
from ..parallel.tasks import Call, Work

_TRIALS_A_CALL = 20


class Trial(NamedTuple):
    """The outcome of one shuffle.

    One that `is_open` met a limit, and counts as cheap. `bound` is the least that it can cost. One that
    `is_searched` is judged by a good resolution of its polytomies, as the real family is.
    """

    is_as_cheap: bool
    is_open: bool
    bound: int
    is_searched: bool = False


@dataclass(frozen=True)
class Test:
    real: Solution
    trials: list[Trial]

    @property
    def as_cheap(self) -> int:
        return sum(trial.is_as_cheap for trial in self.trials)

    @property
    def open_trials(self) -> int:
        return sum(trial.is_open for trial in self.trials)

    @property
    def searched_trials(self) -> int:
        return sum(trial.is_searched for trial in self.trials)

    @property
    def is_proven(self) -> bool:
        return not (self.real.limit or self.open_trials or self.searched_trials)

    @property
    def p_value(self) -> float:
        return (self.as_cheap + 1) / (len(self.trials) + 1)


def _shuffled(species: Sequence[int], seed: str) -> list[int]:
    homes = [leaf for leaf in species if leaf >= 0]
    Random(seed).shuffle(homes)
    return [homes.pop() if leaf >= 0 else -1 for leaf in species]


def _searched_trial(assumptions: Assumptions, genes: Genes, cost: int, settings: Settings) -> Trial:
    solution = solve_family(assumptions, genes, settings)
    if solution.cost <= cost or solution.lower_bound > cost:
        return Trial(solution.cost <= cost, False, solution.lower_bound)
    if solution.limit == "polytomy":
        return Trial(False, False, solution.cost, is_searched=True)
    return Trial(True, True, solution.lower_bound)


def _trials(
    assumptions: Assumptions, genes: Genes, cost: int, seeds: Sequence[str], settings: Settings
) -> list[Trial]:
    problem, trials = assumptions.problem(genes, settings.limits()), []
    if isinstance(genes, GeneTree) and problem.left_out:
        # The search for a resolution favours the species that it is given, so each trial needs its own.
        shuffles = (replace(genes, species=_shuffled(genes.species, seed)) for seed in seeds)
        return [_searched_trial(assumptions, shuffled, cost, settings) for shuffled in shuffles]
    for seed in seeds:
        clades = replace(problem.clades, species=_shuffled(problem.clades.species, seed))
        proof, limit = search_between(replace(problem, clades=clades), cost, cost + 1, settings.limits())
        is_open = bool(limit) and proof.best.ages is None
        is_as_cheap = is_open or proof.best.ages is not None
        trials.append(Trial(is_as_cheap, is_open, max(proof.undated or 0, 0 if is_as_cheap else cost + 1)))
    return trials


def permutation_test(
    assumptions: Assumptions, genes: Genes, trials: int, seed: int, settings: Settings
) -> Work[Test]:
    settings, (ordered, salt) = replace(settings, support=False), in_order(genes, assumptions.species)
    (real,) = yield [Call(solve_family, (assumptions, genes, settings))]
    seeds = [f"{seed} {salt} {number}" for number in range(trials)]
    parts = (seeds[first : first + _TRIALS_A_CALL] for first in range(0, trials, _TRIALS_A_CALL))
    found = yield [Call(_trials, (assumptions, ordered, real.cost, part, settings)) for part in parts]
    return Test(real, [trial for part in found for trial in part])


def q_values(p_values: Sequence[float]) -> list[float]:
    """Corrected for their number, by the method of Benjamini and Hochberg."""
    corrected, least = [1.0] * len(p_values), 1.0
    for rank, place in reversed(list(enumerate(sorted(range(len(p_values)), key=p_values.__getitem__), 1))):
        corrected[place] = least = min(least, p_values[place] * len(p_values) / rank)
    return corrected
