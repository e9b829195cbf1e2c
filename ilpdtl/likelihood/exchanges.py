"""Chains that are sure of opposite orders try each other's.

Three nodes can have two good orders with only poor ones between them, which no single move will cross.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from random import Random

import numpy as np

from ..dating.descent import Rankings
from ..dating.pricing import Pair
from ..parallel.tasks import Work, side_by_side
from .model import Model
from .orders import is_accepted, pinned, tempered
from .process import Reals

_MOST_STRETCHES = 6  # that a chain tries at once


def disputed_stretches(model: Model, other: Model, disputed: Sequence[Pair]) -> list[range]:
    """Return the shortest stretches of places with the same nodes in both, and a disputed pair turned."""
    furthest = np.maximum.accumulate([other.places[node] for node in model.ranking])
    ends = (np.flatnonzero(furthest == np.arange(len(furthest))) + 1).tolist()
    here, there = model.places, other.places
    at_odds = {here[a] for a, b in disputed if (here[a] < here[b]) != (there[a] < there[b])}
    stretches = (range(*both) for both in pairwise([0, *ends]))
    return [stretch for stretch in stretches if not at_odds.isdisjoint(stretch)]


def _with_stretch_of(model: Model, other: Model, stretch: range) -> Model:
    """Take the other's nodes there, and its shares of the time in the slices beside them."""
    first, stop, lengths = stretch.start, stretch.stop, model.lengths.copy()
    beside = slice(max(first, 1), stop + 1)
    lengths[beside] = other.lengths[beside] * lengths[beside].sum() / other.lengths[beside].sum()
    ranking = (*model.ranking[:first], *other.ranking[first:stop], *model.ranking[stop:])
    return replace(model, ranking=ranking, lengths=lengths)


def after_exchange(
    model: Model,
    other: Model,
    disputed: Sequence[Pair],
    rankings: Rankings,
    log_likelihoods: Callable[[Model], Work[Reals]],
    random: Random,
) -> Work[Model]:
    """Return the model with those of the other's stretches that the families accept, as they would a swap."""
    stretches = disputed_stretches(model, other, disputed)
    stretches = random.sample(stretches, min(len(stretches), _MOST_STRETCHES))
    if not stretches:
        return model
    proposals = [_with_stretch_of(model, other, stretch) for stretch in stretches]
    own, *tried = yield from side_by_side(map(log_likelihoods, [model, *proposals]))
    gains = np.subtract(tried, own)
    log_odds = tempered(gains.sum(axis=1), gains.var(axis=1) * len(own))
    log_odds += [_gain_by_heights(proposal, model) for proposal in proposals]
    for stretch, odds in zip(stretches, log_odds, strict=True):
        changed = _with_stretch_of(model, other, stretch)
        if is_accepted(odds, random) and rankings.allows(changed.ranking):
            model = changed
    return pinned(rankings, model).rounded()


def _gain_by_heights(proposal: Model, model: Model) -> float:
    if not model.clock:
        return 0
    nodes = np.arange(len(model.ranking))
    places = np.array(proposal.places)[list(model.ranking)]
    now, moved = (model.clock.misfits(model.ranking, nodes, at).sum() for at in (nodes, places))
    return float(now - moved)
