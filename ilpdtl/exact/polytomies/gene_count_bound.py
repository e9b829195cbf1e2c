"""A lower bound that holds for every tree of a family's genes, from their number in each species."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from ..problem import Problem

_NEVER = 1 << 60


def gene_count_bound(problem: Problem) -> int:
    """The cheapest way to gain and lose copies along the species tree, with donors always at hand."""
    species, costs = problem.species, problem.costs
    copies = Counter(leaf for leaf in problem.clades.species if leaf >= 0)
    counts = np.arange(max(copies.values()) + 1)
    lost, gained = counts * costs.loss, counts * min(costs.duplication, costs.transfer)
    # For a branch with genes below it: its cost for each number of copies that enter it, and with the origin.
    entered: dict[int, NDArray[np.int64]] = {}
    with_origin: dict[int, int] = {}
    for x in species.postorder:
        daughters = [y for y in species.children(x) if y in entered]
        if x in copies:
            at_end = np.where(counts == copies[x], 0, _NEVER)
        elif daughters:
            at_end = sum((entered.get(y, lost) for y in species.children(x)), counts * 0)
        else:
            continue
        fewer = np.minimum.accumulate(at_end - lost) + lost
        more = np.minimum.accumulate((at_end + gained)[::-1])[::-1] - gained
        entered[x] = np.minimum(fewer, more)
        entered[x][0] = min(at_end[0], costs.transfer + entered[x][1])
        lower_down = (int(at_end[0] - entered.pop(y)[0]) + with_origin[y] for y in daughters)
        with_origin[x] = min([int(entered[x][1]), *lower_down])
    return with_origin[0]
