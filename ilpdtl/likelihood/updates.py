"""How expected counts improve a model's rates, lengths, origins and the factors of its branches."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf, lgamma
from random import Random

import numpy as np

from .model import MOVES, Model
from .process import (
    DRAWS,
    IS_EVENT,
    ON_A_BRANCH,
    Counts,
    Draw,
    Events,
    Process,
    Reals,
    crowding,
    usual_lengths,
)
from .rate_classes import BEARS_ON, class_rates
from .tree_error import limited

_MOST_STEPS, _FAMILIES_A_STEP = 6, 4
# The tree's share of all lineages changes through time, and with it the rates at which genes move.
_TREND_SPREAD = 0.5  # how far a trend usually lies from 0
# Draws stand in for time only in a short slice. None but the last is longer than the greater of these.
_LONGEST_SLICE, _MOST_TIMES_THE_USUAL = 0.2, 3
_MOST_TREND_STEP = 0.2
_MOST_PUSH = 0.35  # of the logarithm of a rate or a length, by momentum
# The factor 1 weighs in as one of these numbers of events on each branch: the one that explains them best.
_EVENTS_OF_A_USUAL_BRANCH = (0.5, 1, 2, 4, 8, 16, 32, 64)
# A gene that could multiply without bound among the unsampled would explain any tree.
_MOST_GROWTH = 5  # of forks over deaths, for a tree of height 1
_EVENTS_OF_A_CLASS = 2  # For a family's own rate, that of its class weighs in as so many events.
_ARRIVALS = [Draw.SEND, Draw.ENTER]
_log_gamma = np.vectorize(lgamma)


def _opportunities(processes: Sequence[Process], model: Model, events: Sequence[Events]) -> Reals:
    """Return the events that each class and slice would have of each draw, at a rate and a length of 1."""
    found = np.zeros((len(events), len(model.slices), DRAWS))
    for own, process, (draws, by_slice, _, _) in zip(found, processes, events, strict=True):
        own[:, ON_A_BRANCH] = by_slice[:, [0, 1, 0, 0, 2]] * process.draws[:, [Draw.PASS]]
        own[:, ~ON_A_BRANCH] = (draws[:, Draw.WAIT : DRAWS].sum(axis=1) * process.draws[:, Draw.WAIT])[
            :, None
        ]
    opportunities: Reals = found * model.trend_factors
    return opportunities


def _with_bounded_growth(rates: Reals) -> Reals:
    rates[:, Draw.FORK] = np.minimum(rates[:, Draw.FORK], rates[:, Draw.DIE] + _MOST_GROWTH)
    return rates


def _with_new_rates(model: Model, draws: Reals, opportunities: Reals) -> Model:
    """Make each rate its events over their opportunity.

    A transfer is as likely to reach the tree from a branch as from outside, so those two draws count as one.
    """
    draws, opportunities = draws.copy(), opportunities.copy()
    for counts in (draws, opportunities):
        counts[:, :, _ARRIVALS] = counts[:, :, _ARRIVALS].sum(axis=2, keepdims=True)
    rates = _with_bounded_growth(class_rates(draws.sum(axis=1), model.spans @ opportunities, model.weights))
    rates *= model.rates > 0
    expected = (opportunities * rates[:, None]).sum(axis=0) * model.spans[:, None]
    # One step of Newton's method, about each draw's own centre, so that its total stays as it is.
    x = crowding(model.slices)
    centre = x @ expected / np.maximum(expected.sum(axis=0), 1e-300)
    offsets = x[:, None] - centre
    slope = (offsets * draws.sum(axis=0)).sum(axis=0) - model.trends / _TREND_SPREAD**2
    curvature = (offsets**2 * expected).sum(axis=0) + 1 / _TREND_SPREAD**2
    step = MOVES * np.clip(slope / curvature, -_MOST_TREND_STEP, _MOST_TREND_STEP)
    return replace(model, rates=rates * np.exp(-step * centre), trends=model.trends + step)


def _as_shares(origins: Reals) -> Reals:
    shares: Reals = origins / origins.sum(axis=(1, 2), keepdims=True)
    return shares


def _with_new_origins(model: Model, origins: Reals, root_factor: float) -> Model:
    counts = np.stack([origins[:, 0], origins[:, 1:].sum(axis=1)], axis=1) + 0.5
    counts[:, 0, 0] *= root_factor
    return replace(model, origin_shares=_as_shares(counts * (model.origin_shares > 0)))


def _of_height_one(model: Model, lengths: Reals, rates: Reals) -> Model:
    """Scale the tree, and cut back the slices that are too long."""
    height = lengths[1:].sum() or 1
    longest = np.maximum(_LONGEST_SLICE, _MOST_TIMES_THE_USUAL * usual_lengths(len(model.ranking)))
    lengths = np.append(np.minimum(lengths, longest * height)[:-1], lengths[-1])
    height = lengths[1:].sum() or 1
    return replace(model, lengths=lengths / height, rates=rates * height)


def _with_new_lengths(model: Model, draws: Reals, origins: Reals, opportunities: Reals) -> Model:
    """Make each length its events and origins over their opportunity. The usual length weighs in too."""
    usual = model.slices.lumped(usual_lengths(len(model.ranking)))
    events = draws.sum(axis=0) @ IS_EVENT + 1
    room = (opportunities * model.rates[:, None]).sum(axis=(0, 2)) + 1 / usual
    branches, later = model.slices.lanes[1:], origins[:, 1:].sum(axis=(0, 2))
    events[1:] += later
    room[1:] += later.sum() * branches / (model.spans[1:] @ branches)
    return _of_height_one(
        model, model.lengths * model.slices.spread(events / room / model.spans), model.rates
    )


def _factors(events: Reals, room: Reals) -> Reals:
    """Return each branch's events over its room, drawn towards 1 as far as the branches are alike."""
    usual = np.array(_EVENTS_OF_A_USUAL_BRANCH)[:, None]
    fits = _log_gamma(events + usual) - _log_gamma(usual) + usual * np.log(usual)
    best = usual[np.argmax((fits - (events + usual) * np.log(room + usual)).sum(axis=1))]
    factors: Reals = (events + best) / (room + best)
    return factors


def _with_new_factors(model: Model, before: Model, events: Sequence[Events]) -> Model:
    """Fit the branches' factors under the new rates of `model`.

    `events` were counted under those `before`.
    """
    kinds, by_branch = [Draw.DUPLICATE, Draw.LOSE], np.array([own.by_branch for own in events])
    growth = model.rates[:, kinds] / before.rates[:, kinds]
    counts, room = by_branch[:, :, :2].sum(axis=0), (by_branch[:, :, 2:] * growth[:, None]).sum(axis=0)
    factors = np.column_stack([_factors(*own) for own in zip(counts.T, room.T, strict=True)])
    # Only the product of a factor and a rate matters, and the factors are meant to have the mean 1.
    rates, means = model.rates.copy(), factors.mean(axis=0)
    rates[:, kinds] *= means
    return replace(model, rates=rates, branch_factors=factors / means)


def improved(
    model: Model,
    counts: Sequence[Counts],
    keeps_lengths: bool,
    fits_branches: bool = True,
    most_at_root: float = inf,
) -> Model:
    """Return a model under which each class's `counts` are more likely. Each step counts the unseen anew.

    Lengths and the factors of branches can stand in for each other, so they take turns. If more than
    `most_at_root` of the families that were seen began at the root, that origin is made rarer.
    """
    families = np.array([own.families for own in counts])
    at_root = sum(own.draws[0, DRAWS] for own in counts)
    root_factor = max(most_at_root / at_root, 0.5) ** 2 if at_root > most_at_root else 1
    for step in range(min(_MOST_STEPS, 2 + round(families.sum()) // _FAMILIES_A_STEP)):
        events = [process.events(own) for process, own in zip(model.processes, counts, strict=True)]
        draws, origins = np.split(np.array([own.draws for own in events]), [DRAWS], axis=2)
        opportunities = _opportunities(model.processes, model, events)
        better = _with_new_origins(_with_new_rates(model, draws, opportunities), origins, root_factor)
        if step % 2 and fits_branches:
            better = _with_new_factors(better, model, events)
        elif not keeps_lengths:
            opportunities *= better.trend_factors / np.maximum(model.trend_factors, 1e-300)
            better = _with_new_lengths(better, draws, origins, opportunities)
        model = better
    return model


def with_weights_of(model: Model, shares: Reals) -> Model:
    """Give each class the weight that the families' rows of `shares` add up to."""
    families = shares.sum(axis=0) + 0.5
    return replace(model, weights=families / families.sum())


def own_rates(model: Model, counts: Sequence[Counts]) -> Reals:
    """Return one family's rates of duplication, transfer and loss, drawn towards those of its classes.

    A copy that leaves the tree counts as a transfer by its chance to come back before it dies.
    """
    used = [own for own, found in enumerate(counts) if found.families]
    events = [model.processes[own].events(counts[own]) for own in used]
    room = model.spans @ _opportunities([model.processes[own] for own in used], model, events)
    found, usual = (
        np.sum(values, axis=0) @ BEARS_ON.T
        for values in ([own.draws[:, :DRAWS].sum(axis=0) for own in events], room * model.rates[used])
    )
    rates = np.array([own.families for own in counts]) @ model.mean_rates
    comes_back = rates[Draw.ENTER] / max(rates[Draw.ENTER] + rates[Draw.DIE], 1e-300)
    main = np.array(
        [rates[Draw.DUPLICATE], rates[Draw.SEND] + rates[Draw.LEAVE] * comes_back, rates[Draw.LOSE]]
    )
    return np.asarray(main * (found + _EVENTS_OF_A_CLASS) / (usual + _EVENTS_OF_A_CLASS))


def carried_on(model: Model, now: Model, before: Model, share: float, keeps_lengths: bool) -> Model:
    """Take a share of the step from `before` to `now` again. Plain steps creep along ridges."""

    def pushed(key: str) -> Reals:
        step = np.log((getattr(now, key) + 1e-12) / (getattr(before, key) + 1e-12))
        values: Reals = getattr(model, key) * np.exp(share * np.clip(step, -_MOST_PUSH, _MOST_PUSH))
        return values

    origins, trends = pushed("origin_shares"), model.trends + share * (now.trends - before.trends)
    rates, weights = _with_bounded_growth(pushed("rates")), pushed("weights")
    tree_error = limited(model.tree_error + share * (now.tree_error - before.tree_error))
    model = replace(
        model, rates=rates, origin_shares=_as_shares(origins), trends=trends, tree_error=tree_error
    )
    model = replace(model, weights=weights / weights.sum())
    return model if keeps_lengths else _of_height_one(model, pushed("lengths"), rates)


def shaken(model: Model, draws: Reals, random: Random, keeps_lengths: bool) -> Model:
    """Draw each rate and length as far around its value as the number of its events leaves open."""
    seen = draws[:, :DRAWS] * IS_EVENT
    rates, lengths = (
        np.array([random.gammavariate(1 + events, 1 / (1 + events)) for events in seen.sum(axis=axis)])
        for axis in (0, 1)
    )
    rates[Draw.FORK] = rates[Draw.DIE]  # Their difference is known far better than either.
    rates[Draw.ENTER] = rates[Draw.SEND]
    return replace(
        model,
        rates=model.rates * rates,
        lengths=model.lengths * (1 if keeps_lengths else model.slices.spread(lengths)),
    )
