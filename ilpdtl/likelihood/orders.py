"""How a chain moves among the orders of the species nodes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import log, pi
from random import Random

import numpy as np

from ..dating.descent import Rankings
from ..dating.pricing import Pair, Ranking
from .clock import Clock
from .model import Model
from .process import Reals

_LOGISTIC_VARIANCE = pi**2 / 3
# Of two nodes, the higher gets so many votes for each unit of log-height and each family, beside the
# histories' votes.
_VOTES_OF_A_HEIGHT = 0.15
_BETWEEN_TIES = 1e-9  # A slice's length is fitted by its ratio, so none may be 0.


def tempered(gains: Reals, variances: Reals) -> Reals:
    """The more the families contradict each other, the less a gain counts, so a wrong model is not sure."""
    return np.asarray(gains / np.sqrt(1 + variances / _LOGISTIC_VARIANCE))


def is_accepted(log_odds: float, random: Random) -> bool:
    """Metropolis's rule. A swap that costs nothing is always made, and so a free node keeps its direction."""
    return random.expovariate(1) > -log_odds


def _gains_by_heights(model: Model, tried: Sequence[int]) -> Reals:
    """Return what each move gains by bringing its nodes nearer to the places of their heights."""
    gains, cuts = np.zeros(len(model.ranking)), np.array(model.slices.cuts)
    if model.clock and tried:
        numbers = np.arange(len(model.ranking))
        middles, levels = (cuts[:-1] + cuts[1:] - 1) // 2, model.slices.levels
        others = np.where(np.isin(levels, tried), levels + 1, levels - 1).clip(1, len(middles))
        now, moved = (model.clock.misfits(model.ranking, numbers, middles[x - 1]) for x in (levels, others))
        gains = now - moved
        for place in _swaps_of(model, tried):
            gains[place] += gains[place + 1]
    return gains


def log_odds_of_moves(model: Model, tried: Sequence[int], gains: Reals, variances: Reals) -> Reals:
    """Return them by place, from each move's gain and its variance over resampled families."""
    return tempered(gains, variances) + _gains_by_heights(model, tried)


def _swapped(ranking: Ranking, positions: Iterable[int]) -> Ranking:
    nodes = list(ranking)
    for position in positions:
        nodes[position], nodes[position + 1] = nodes[position + 1], nodes[position]
    return tuple(nodes)


def _swaps_of(model: Model, tried: Iterable[int]) -> list[int]:
    """Return the older place of each slice that has just one node at either end."""
    return [places[0] for places in map(model.slices.places_around, tried) if len(places) == 2]


def slices_to_try(rankings: Rankings, model: Model, round_number: int) -> list[int]:
    """Return every other slice whose nodes may change ends: even and odd ones in turn."""
    ranking, found = model.ranking, []
    for number in range(1 + round_number % 2, len(model.slices) - 1, 2):
        first, *others = model.slices.places_around(number)
        is_known = rankings.order.knows(ranking[first], ranking[first + 1])
        if others[1:] or (not is_known and rankings.allows(_swapped(ranking, [first]))):
            found.append(number)
    return found


def chances_to_stay(model: Model, tried: Sequence[int], log_odds: Reals) -> dict[int, float]:
    """Return the probability that the two nodes of each swap keep their order."""
    chances = ((1 - np.tanh(log_odds / 2)) / 2).round(4).tolist()
    return {place: chances[place] for place in _swaps_of(model, tried)}


def _shifted(
    rankings: Rankings, model: Model, tried: Sequence[int], log_odds: Reals, random: Random
) -> Ranking:
    """Sort the nodes at the ends of each wide slice by their odds to be at the older end, with noise.

    A node that a relative at its own end holds back keeps its place.
    """
    levels, internal = model.slices.levels, len(model.ranking)
    place_of = np.array(model.places)
    parents = place_of[np.maximum(np.array(model.species.parent)[list(model.ranking)], 0)]  # by place
    gaps = np.where(np.arange(internal) > 0, levels - levels[parents], -1)
    nested, next_below = (np.bincount(parents, gaps == gap, internal) for gap in (0, 1))
    noise = np.random.default_rng(random.getrandbits(64)).logistic(size=internal)
    priority = np.arange(internal, dtype=float)
    for number in tried:
        if len(places := np.array(model.slices.places_around(number))) == 2:
            continue
        is_older = levels[places] == number
        is_free = np.where(is_older, (nested[places] == 0) & (places > 0), gaps[places] > 0)
        places, is_older = places[is_free], is_older[is_free]
        # Of the rankings with two relatives at one end, only half have them in their order.
        joined = np.where(is_older, next_below[places], gaps[places] == 1)
        parted = np.where(is_older, gaps[places] == 0, nested[places])
        to_move = log_odds[places] + log(2) * (parted - joined)
        priority[places[np.argsort(np.where(is_older, to_move, -to_move) + noise[places])]] = places
    return rankings.nearest(rankings.extend(priority[place_of]))


def drawn_ranking(
    rankings: Rankings, model: Model, tried: Sequence[int], log_odds: Reals, random: Random
) -> Ranking:
    """Draw swaps, and shift the nodes of the wide slices."""
    places = _swaps_of(model, tried)
    swaps = [place for place in places if is_accepted(log_odds[place], random)]
    ranking = (
        model.ranking if len(places) == len(tried) else _shifted(rankings, model, tried, log_odds, random)
    )
    swaps = [place for place in swaps if ranking[place : place + 2] == model.ranking[place : place + 2]]
    while not rankings.allows(_swapped(ranking, swaps)):  # The user's ages may allow only some.
        swaps = random.sample(swaps, len(swaps) // 2)
    return _swapped(ranking, swaps)


def voted_ranking(
    rankings: Rankings, needs: Sequence[Sequence[Pair]], random: Random, clock: Clock | None = None
) -> Ranking:
    """Return the order that goes against few of the families' `needs`, and of the clock's heights."""
    votes = np.zeros((rankings.order.size,) * 2)
    for pairs in needs:
        for pair in pairs:
            votes[pair] += 1
    if clock:
        votes += (
            _VOTES_OF_A_HEIGHT
            * len(needs)
            * np.maximum(np.subtract.outer(clock.log_heights, clock.log_heights), 0)
        )
    return rankings.by_votes(votes, random)


def pinned(rankings: Rankings, model: Model) -> Model:
    """Stretch the slices so that the nodes whose ages are closely known have those."""
    calendar = rankings.dates.calendar
    if calendar is None or not calendar.pinned:
        return model
    given, ages = calendar.ages_of(model.ranking), np.cumsum(model.lengths[:0:-1])[::-1]
    pins = sorted((ages[k], given[node]) for k, node in enumerate(model.ranking) if node in calendar.pinned)
    top = 2 * ages[0], 2 * ages[0] * pins[-1][1] / pins[-1][0]
    stretched = np.interp([*ages, 0], *np.array([(0, 0), *pins, top]).T)
    lengths = np.maximum(-np.diff(stretched) / stretched[0], _BETWEEN_TIES)
    return replace(model, lengths=np.append(model.lengths[0], lengths))
