"""The early rounds of a large study: in wide slices, on a growing part of the families.

A node moves by a whole wide slice in a round, so the order soon comes near its end. The factors of branches
stay at 1, since they would fit themselves to any order, and then hold it fast.
"""

from collections.abc import Sequence
from dataclasses import replace

from ..exact.problem import Limits
from ..parallel.tasks import Work
from .families import Family
from .fit import Fit, Outline
from .model import Model
from .pilot import evenly

_LEAST_WORK = 100_000_000  # of a round of the full fit, in the cells of `Slices.work`
_FIRST_GENES, _LEAST_FAMILIES, _GROWTH, _MOST_STAGES = 5_000, 60, 3, 3
_ROUNDS = 24
_STARTS, _CHAINS = 4, 2
_ROUNDS_FOR_FACTORS = 12


def stage_sizes(families: Sequence[Family], outline: Outline) -> list[int]:
    """Return the number of families in each stage. A small study has none."""
    if outline.slices.work * sum(family.size for family in families) < _LEAST_WORK:
        return []
    genes = sum(family.problem.clades.size for family in families)
    first = max(_FIRST_GENES * len(families) // genes, _LEAST_FAMILIES)
    sizes = (first * _GROWTH**stage for stage in range(_MOST_STAGES))
    return [size for size in sizes if 2 * size <= len(families)]


def full_fit(
    families: Sequence[Family], outline: Outline, seed: int, earlier: Sequence[Model], is_warm: bool
) -> Fit:
    """Return the fit of all families, whose chains go on from warm ones if it `is_warm`.

    With many families, a branch's factors and its length would creep along a ridge for hundreds of rounds.
    """
    if is_warm and outline.dates.ages is None:
        outline = outline._replace(rounds_for_factors=_ROUNDS_FOR_FACTORS)
    return Fit(families, outline, seed, earlier, has_dating=is_warm)


def warmed_up(
    families: Sequence[Family], outline: Outline, limits: Limits, seed: int, earlier: Sequence[Model]
) -> Work[list[Model]]:
    """Return models for the chains to go on from; or none, if the study is small or the time short.

    After each stage, all take the rates of the likeliest. Each keeps its own order.
    """
    sizes, models = stage_sizes(families, outline), list[Model]()
    coarse = outline.coarse()
    for size in sizes:
        fit = Fit(families, coarse, seed, models or earlier, evenly(len(families), size), bool(models))
        fit.wanted_chains = _STARTS if sizes[1:] and not models else _CHAINS
        while fit.rounds < _ROUNDS and limits.seconds_left > 0:
            yield from fit.step(limits)
        if not fit.rounds:
            break
        best = sorted(fit.chains, key=lambda chain: -chain.log_likelihood)[:_CHAINS]
        models = [replace(best[0].model, ranking=chain.model.ranking) for chain in best]
    return models
