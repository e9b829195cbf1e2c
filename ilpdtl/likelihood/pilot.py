"""A short fit on some of the families, which shows the trees that the full fit can do without."""

from collections.abc import Sequence

from ..exact.problem import Limits
from ..parallel.tasks import Work
from .evidence import Traits, likely_splits
from .families import Family
from .fit import Fit, Outline
from .model import Model
from .shares import Shares

_LEAST_WORK = 100_000_000  # in the cells of `Slices.work`. A smaller study keeps all its trees.
_MOST_FAMILIES, _LEAST_FAMILIES, _MOST_GENES, _ROUNDS, _CHAINS = 80, 4, 6_000, 8, 2
_LEAST_USE = 0.01  # The expected events are counted on a wider graph, which is cut anew under the final fit.


def evenly(count: int, most: int) -> range:
    """Return up to `most` of so many numbers, evenly spread."""
    return range(0, count, -(-count // most))


def needs_a_pilot(families: Sequence[Family], outline: Outline) -> bool:
    return outline.slices.work * sum(family.size for family in families if family.all_trees) >= _LEAST_WORK


def pilot_models(
    families: Sequence[Family], outline: Outline, limits: Limits, seed: int
) -> Work[list[Model]]:
    """Return models of one class and no clock; or none, if the time does not suffice."""
    plain = outline.coarse()._replace(has_classes=False, has_clock=False)
    affordable = _MOST_GENES * len(families) // sum(family.problem.clades.size for family in families)
    pilot = Fit(
        families,
        plain,
        seed,
        numbers=evenly(len(families), min(max(affordable, _LEAST_FAMILIES), _MOST_FAMILIES)),
    )
    pilot.wanted_chains = _CHAINS
    while pilot.rounds < _ROUNDS and limits.seconds_left > 0:
        yield from pilot.step(limits)
    return [chain.model for chain in pilot.chains if pilot.rounds == _ROUNDS]


def with_likely_trees(
    families: Sequence[Family], models: Sequence[Model], keeps_given: bool = False
) -> Work[list[Family]]:
    """Return the families without the splits that no model gives weight.

    Their trees' total weights stay whole.
    """
    narrowed, numbers = list(families), [number for number, family in enumerate(families) if family.all_trees]
    if models and numbers:
        shares, traits = (
            Shares(families, numbers, models[0].slices),
            Traits.first([families[n] for n in numbers], models[0]),
        )
        calls = shares.calls(likely_splits, lambda rows: (traits.rows(rows), models, _LEAST_USE, keeps_given))
        for call, found in zip(calls, (yield calls), strict=True):
            for number, kept in zip(call.held, found, strict=True):
                narrowed[number] = families[number].only(kept)
    return narrowed
