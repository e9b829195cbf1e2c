"""How expected counts improve a model's rates, lengths and origins."""

from dataclasses import replace
from random import Random

import numpy as np

from ..model.species import SpeciesTree
from .process import (
    DRAWS,
    IS_EVENT,
    ON_A_BRANCH,
    USUAL_RATES,
    Counts,
    Draw,
    Model,
    Reals,
    crowding,
    usual_lengths,
)
from .tree_error import limited

_MOST_STEPS, _FAMILIES_A_STEP = 20, 4
# The tree's share of all lineages changes through time, and with it the rates at which genes move.
_HAS_TREND = np.isin(np.arange(DRAWS), (Draw.SEND, Draw.LEAVE, Draw.ENTER))
_TREND_SPREAD = 0.5  # how far a trend usually lies from 0
# Draws stand in for time only in a short slice. None but the last is longer than the greater of these.
_LONGEST_SLICE, _MOST_TIMES_THE_USUAL = 0.2, 3
_MOST_TREND_STEP = 0.2
_MOST_PUSH = 0.35  # of the logarithm of a rate or a length, by momentum


def _opportunities(model: Model, draws: Reals) -> Reals:
    """Return the events that each slice would have of each draw, at a rate and a length of 1."""
    visits = (
        draws[:, side].sum(axis=1, keepdims=True) * model.draws[:, [passing]]
        for side, passing in ((ON_A_BRANCH, Draw.PASS), (~ON_A_BRANCH, Draw.WAIT))
    )
    opportunities: Reals = np.where(ON_A_BRANCH, *visits) * model.trend_factors
    return opportunities


def _with_new_rates(model: Model, draws: Reals, opportunities: Reals) -> Model:
    """Make each rate its events over their opportunity. The usual rate weighs in as one event."""
    events, room = draws.sum(axis=0) + 1, model.lengths @ opportunities + 1 / np.maximum(USUAL_RATES, 1e-9)
    rates = IS_EVENT * events / room
    if rates[Draw.FORK] > rates[Draw.DIE]:
        # A gene that could multiply for nothing among the unsampled would explain any tree.
        both = [Draw.FORK, Draw.DIE]
        rates[both] = events[both].sum() / room[both].sum()
    expected, x = opportunities * np.outer(model.lengths, rates), crowding(len(draws))
    # One step of Newton's method, about each draw's own centre, so that its total stays as it is.
    centre = x @ expected / np.maximum(expected.sum(axis=0), 1e-300)
    offsets = x[:, None] - centre
    slope = (offsets * draws).sum(axis=0) - model.trends / _TREND_SPREAD**2
    curvature = (offsets**2 * expected).sum(axis=0) + 1 / _TREND_SPREAD**2
    step = _HAS_TREND * np.clip(slope / curvature, -_MOST_TREND_STEP, _MOST_TREND_STEP)
    return replace(model, rates=rates * np.exp(-step * centre), trends=model.trends + step)


def _with_new_origins(model: Model, origins: Reals) -> Model:
    shares = np.array([origins[0] + 0.5, (origins[1:].sum(axis=0) + 0.5) * bool(model.ranking)])
    return replace(model, origin_shares=shares / shares.sum())


def _of_height_one(model: Model, lengths: Reals, rates: Reals) -> Model:
    """Scale the tree, and cut back the slices that are too long."""
    height = lengths[1:].sum() or 1
    longest = np.maximum(_LONGEST_SLICE, _MOST_TIMES_THE_USUAL * usual_lengths(len(model.ranking)))
    lengths = np.append(np.minimum(lengths, longest * height)[:-1], lengths[-1])
    height = lengths[1:].sum() or 1
    return replace(model, lengths=lengths / height, rates=rates * height)


def _with_new_lengths(model: Model, draws: Reals, origins: Reals, opportunities: Reals) -> Model:
    """Make each length its events and origins over their opportunity. The usual length weighs in too."""
    usual = usual_lengths(len(model.ranking))
    events, room = draws @ IS_EVENT + 1, opportunities @ model.rates + 1 / usual
    branches, later = np.arange(2, len(room) + 1), origins[1:].sum(axis=1)
    events[1:] += later
    room[1:] += later.sum() * branches / (model.lengths[1:] @ branches)
    lengths = events / room
    return _of_height_one(model, lengths, model.rates)


def _step(model: Model, counts: Reals, keeps_lengths: bool) -> Model:
    draws, origins = np.maximum(counts[:, :DRAWS], 0), np.maximum(counts[:, DRAWS:], 0)
    opportunities = _opportunities(model, draws)
    better = _with_new_origins(_with_new_rates(model, draws, opportunities), origins)
    if keeps_lengths:
        return better
    opportunities *= better.trend_factors / np.maximum(model.trend_factors, 1e-300)
    return _with_new_lengths(better, draws, origins, opportunities)


def improved(model: Model, species: SpeciesTree, counts: Counts, keeps_lengths: bool) -> Model:
    """Return a model under which `counts` are more likely. Each step counts the unseen anew."""
    for _ in range(min(_MOST_STEPS, 1 + counts.families // _FAMILIES_A_STEP)):
        model = _step(model, counts.draws + model.unseen(species, counts).draws, keeps_lengths)
    return model


def carried_on(model: Model, now: Model, before: Model, share: float, keeps_lengths: bool) -> Model:
    """Take a share of the step from `before` to `now` again. Plain steps creep along ridges."""

    def pushed(key: str) -> Reals:
        step = np.log((getattr(now, key) + 1e-12) / (getattr(before, key) + 1e-12))
        values: Reals = getattr(model, key) * np.exp(share * np.clip(step, -_MOST_PUSH, _MOST_PUSH))
        return values

    origins, trends = pushed("origin_shares"), model.trends + share * (now.trends - before.trends)
    rates = pushed("rates")
    rates[Draw.FORK] = min(rates[Draw.FORK], rates[Draw.DIE])
    tree_error = limited(model.tree_error + share * (now.tree_error - before.tree_error))
    model = replace(
        model, rates=rates, origin_shares=origins / origins.sum(), trends=trends, tree_error=tree_error
    )
    return model if keeps_lengths else _of_height_one(model, pushed("lengths"), rates)


def shaken(model: Model, draws: Reals, random: Random, keeps_lengths: bool) -> Model:
    """Draw each rate and length as far around its value as the number of its events leaves open."""
    seen = np.maximum(draws[:, :DRAWS], 0) * IS_EVENT
    rates, lengths = (
        np.array([random.gammavariate(1 + events, 1 / (1 + events)) for events in seen.sum(axis=axis)])
        for axis in (0, 1)
    )
    rates[Draw.FORK] = rates[Draw.DIE]  # Their difference is known far better than either.
    return replace(
        model, rates=model.rates * rates, lengths=model.lengths * (1 if keeps_lengths else lengths)
    )
