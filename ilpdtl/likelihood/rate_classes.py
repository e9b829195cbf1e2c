"""The classes of rates: how they differ, which a fit begins with, and which it can do without."""

from dataclasses import replace

import numpy as np

from .model import Model
from .process import DRAWS, USUAL_RATES, Draw, Reals

# A class has three factors on the study's rates. These are the draws that each bears on.
_DUPLICATION, _TRANSFER, _LOSS = range(3)
BEARS_ON = np.zeros((3, DRAWS))
BEARS_ON[_DUPLICATION, Draw.DUPLICATE] = BEARS_ON[_LOSS, Draw.LOSE] = 1
BEARS_ON[_TRANSFER, [Draw.SEND, Draw.LEAVE, Draw.FORK, Draw.ENTER]] = 1
_FIRST_FACTORS = ((0.3, 0.8, 0.5), (2, 2.5, 1), (3, 0.6, 1), (0.3, 0.5, 2))
_EVENTS_OF_A_USUAL_CLASS = 2  # The factor 1 weighs in as so many events.
_MOST_LOSS = 5  # Beyond this factor, duplications and losses only undo each other.
_HARMLESS_HOPPING = 0.1  # the product of the rates of transfer and of loss
_TURNS = 8
_FAMILIES_A_CLASS = 12
_GROWTH = 1.02
_LEAST_GAIN = 6  # in log-likelihood, for a class to be kept


def _by_draw(factors: Reals) -> Reals:
    return np.asarray(1 + (factors - 1) @ BEARS_ON)


def _without_hopping(factors: Reals, events: Reals, rates: Reals) -> Reals:
    """Let a class lose genes faster than the study only if it moves them more slowly, or hardly at all.

    A gene that hops fast from branch to branch looks like one that spreads among unsampled species. Such a
    class would put all its families into every ancestor. Of the two factors, the one that says less gives
    way.
    """
    most = max(1, _HARMLESS_HOPPING / (rates[Draw.SEND] * rates[Draw.LOSE]))
    moves, loses = factors[:, _TRANSFER], np.minimum(factors[:, _LOSS], _MOST_LOSS)
    fewer_moves, fewer_losses = (
        np.minimum(moves, most / loses),
        np.minimum(loses, np.maximum(most / moves, 1)),
    )
    costs = (
        events[:, kind] * (np.log(old / new) - 1 + new / old)
        for kind, old, new in ((_TRANSFER, moves, fewer_moves), (_LOSS, loses, fewer_losses))
    )
    keeps_losses = np.less(*costs) & (loses > 1)
    bounded = np.where(keeps_losses, (fewer_moves, loses), (moves, fewer_losses))
    return np.column_stack([factors[:, _DUPLICATION], *bounded])


def class_rates(events: Reals, room: Reals, weights: Reals) -> Reals:
    """Return each class's rates, from its `events` of each draw and the `room` that it had for them.

    The study's rates and the classes' factors are fitted in turn. The usual rate weighs in as one event.
    """
    factors, own = np.ones((len(weights), 3)), events @ BEARS_ON.T + _EVENTS_OF_A_USUAL_CLASS
    for turn in range(_TURNS if len(weights) > 1 else 1):
        rates = (events.sum(axis=0) + 1) / (
            (room * _by_draw(factors)).sum(axis=0) + 1 / np.maximum(USUAL_RATES, 1e-9)
        )
        if turn < _TURNS - 1 and len(weights) > 1:
            factors = own / (room * rates @ BEARS_ON.T + _EVENTS_OF_A_USUAL_CLASS)
            factors = _without_hopping(factors / np.exp(weights @ np.log(factors)), own, rates)
    return np.asarray(rates * _by_draw(factors))


def with_first_classes(model: Model, families: int) -> Model:
    """Spread a model's one class into as many as so many families can tell apart."""
    chosen = np.array(_FIRST_FACTORS[: families // _FAMILIES_A_CLASS])
    if len(chosen) < 2:
        return model
    return replace(model.with_classes([0] * len(chosen)), rates=model.rates * _by_draw(chosen))


def needed_classes(weights: Reals, earlier: Reals, shares: Reals) -> list[int]:
    """Return the classes, less the one that adds least if that is too little. `shares` has a row a family.

    A class that has grown since it had the `earlier` weights has yet to show what it can add.
    """
    if len(weights) == 1 or len(weights) != len(earlier):
        return list(range(len(weights)))
    gains = -np.log(np.maximum(1 - shares, 1e-6) / (1 - weights)).sum(axis=0)
    gains[weights > _GROWTH * earlier] = np.inf
    return [own for own in range(len(weights)) if own != gains.argmin() or gains[own] >= _LEAST_GAIN]
