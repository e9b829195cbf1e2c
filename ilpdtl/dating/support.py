"""What the families say about the order: the cost of each swap, and a bootstrap."""

from collections.abc import Iterator
from contextlib import suppress
from random import Random
from time import monotonic

import numpy as np

from ..exact.problem import Limits
from ..kernels.lineage_bound import Interrupted
from .descent import Descent
from .joint_search import JointSearch
from .pricing import Change, Ranking


def swap_costs(search: JointSearch) -> list[int | None]:
    """What swapping each pair of neighbours adds to the total; None if the tree or the dates forbid it.

    A search that ran out of time may have left a swap that saves something. That one is negative.
    """
    ranking, rankings = search.ranking, search.rankings
    swaps: list[Change] = [
        swap for swap in rankings.shifts(ranking, 1) if rankings.allows(swap.applied(ranking))
    ]
    weights = np.ones(len(search.everyone), np.int64)
    cost, *costs = search.families.totals(weights, Limits(memory=search.settings.memory), ranking, swaps)
    added = {swap.position: swapped - cost for swap, swapped in zip(swaps, costs, strict=True)}
    return [added.get(position) for position in range(len(ranking) - 1)]


def bootstrap(search: JointSearch, replicates: int, seed: int) -> Iterator[Ranking]:
    """The ranking of each resample of the families.

    Each starts afresh from its own votes and breaks ties at random, so that an order which nothing
    supports is not carried over from the full search.
    """
    count = len(search.everyone)
    for replicate in range(replicates):
        random = Random(f"{seed} {replicate}")
        weights = np.bincount(random.choices(range(count), k=count), minlength=count)
        start = search.rankings.by_votes(search.votes(weights), random)
        descent = Descent(search.families, search.rankings, weights, start, random)
        with suppress(Interrupted):
            limits = Limits(monotonic() + search.settings.time_limit, search.settings.memory)
            descent.descend(2, limits)
            descent.drift(limits)
            descent.descend(2, limits)
        yield descent.ranking
