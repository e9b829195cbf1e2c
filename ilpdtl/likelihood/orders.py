"""How a chain moves among the orders of the species nodes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from math import pi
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


def chances_to_stay(gains: Reals, variances: Reals, further: Reals | float = 0) -> Reals:
    """Return the probability of not swapping, from each swap's gain and its variance over resampled families.

    The more the families contradict each other, the less a gain counts. So a wrong model cannot make sure.
    The `further` gains count in full.
    """
    tempered = gains / np.sqrt(1 + variances / _LOGISTIC_VARIANCE) + further
    chances: Reals = (1 - np.tanh(tempered / 2)) / 2
    return chances


def _swapped(ranking: Ranking, positions: Iterable[int]) -> Ranking:
    nodes = list(ranking)
    for position in positions:
        nodes[position], nodes[position + 1] = nodes[position + 1], nodes[position]
    return tuple(nodes)


def positions_to_try(rankings: Rankings, ranking: Ranking, round_number: int) -> list[int]:
    """Return every other position whose node may swap with the next: even and odd ones in turn."""
    return [
        position
        for position in range(round_number % 2, len(ranking) - 1, 2)
        if not rankings.order.knows(ranking[position], ranking[position + 1])
        and rankings.allows(_swapped(ranking, [position]))
    ]


def drawn_ranking(rankings: Rankings, ranking: Ranking, kept: Mapping[int, float], random: Random) -> Ranking:
    """Swap at each position, unless it is `kept` by that chance."""
    swaps = [position for position, chance in kept.items() if random.random() >= chance]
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
    return replace(model, lengths=np.append(model.lengths[0], -np.diff(stretched) / stretched[0]))
