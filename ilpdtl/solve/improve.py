"""A local search over rankings. It proves nothing; it makes the answer good when time runs out."""

from collections.abc import Sequence
from contextlib import suppress
from random import Random

import numpy as np

from ..model.history import ages_of_ranking
from ..model.timeline import demanded_pairs
from .incumbent import Incumbent
from .kernels.memory import Interrupted
from .kernels.order import Demands
from .relax import lineage_bound, relax
from .search import Pair, Search

_GRANTS = 30
_WORK_PER_TRY = 5_000_000
_WORK_BEFORE_IMPROVING = 5_000_000


class Improver:
    """Keeps most of the order that the best history needs, and solves exactly for the rest."""

    def __init__(self, best: Incumbent) -> None:
        self.best = best
        self._random = Random(0)
        self._other_work = 0
        self._search: Search | None = None
        self._share_freed = 0.3
        self._asked: dict[Pair, None] = {}

    @property
    def work(self) -> int:
        return self._other_work + (self._search.bound.work if self._search else 0)

    def step(self, wanted: Sequence[Pair]) -> None:
        """`wanted` are pairs that a cheaper but impossible history asked for."""
        best = self.best
        self._other_work += best.size // 100 + 500 * len(best.problem.clades.names)
        if best.ages is None:
            best.offer(best.dating())
            return
        needs, upper = demanded_pairs(best.history()), best.upper
        self._asked |= dict.fromkeys(wanted)
        self._shuffle(needs, best.ages)
        self._grant(needs)
        if best.upper == upper:
            with suppress(Interrupted):
                self._solve_part(needs, [(a, b) for a, b in wanted if best.ages[a] <= best.ages[b]])

    def _shuffle(self, needs: list[Pair], ages: Sequence[float]) -> None:
        """Another ranking that the same history fits is never dearer, and may be cheaper."""
        order = self.best.order
        spread = order.size * self._random.choice((0.05, 0.2, 1))
        priority = np.array([self._random.gauss(-age, spread) for age in ages[: order.size]])
        self.best.offer(ages_of_ranking(Demands(order, needs).ranking(priority)), or_equal=True)

    def _grant(self, needs: list[Pair]) -> None:
        """Force one of the pairs that cheaper histories have asked for, and keep what else can be kept."""
        best = self.best
        for _ in range(_GRANTS):
            ages = best.ages or ()
            missed = [(a, b) for a, b in self._asked if ages[a] < ages[b] and not best.order.knows(b, a)]
            if not missed:
                return
            (older, younger), order = self._random.choice(missed), best.order.copy()
            order.add(older, younger)
            priority, mover = -np.array(ages[: order.size]), self._random.random()
            priority[older] = priority[younger] = mover * priority[older] + (1 - mover) * priority[younger]
            ranking = Demands(order, [(a, b) for a, b in needs if not order.knows(b, a)]).ranking(priority)
            self._other_work += best.size // 150
            best.offer(ages_of_ranking(ranking), or_equal=True)
            best.limits.check()

    def _freed_nodes(self, missed: list[Pair]) -> set[int]:
        """Patches of the species tree, around the nodes of missed pairs or around any."""
        species, random = self.best.problem.species, self._random
        freed: set[int] = set()
        while len(freed) < self._share_freed * species.internal:
            near_a_miss = missed and random.random() < 0.5
            for node in random.choice(missed) if near_a_miss else [random.randrange(species.internal)]:
                for _ in range(8):
                    freed.add(node)
                    around = (species.parent[node], *species.children(node))
                    node = random.choice(
                        [other for other in around if 0 <= other < species.internal] or [node]
                    )
        return freed

    def _solve_part(self, needs: list[Pair], missed: list[Pair]) -> None:
        problem, limits = self.best.problem, self.best.limits
        if self._search is None:
            self._search = Search(lineage_bound(problem, relax(problem, limits), limits), self.best)
            self._search.bound.add_vectors()
        search, freed = self._search, self._freed_nodes(missed)
        bound, start = search.bound, search.bound.work
        search.unwind()
        bound.save()
        for older, younger in needs:
            if older not in freed and younger not in freed:
                bound.assume(older, younger)
        bound.refresh_all()
        finished = all(bound.work - start < _WORK_PER_TRY for _ in search.find_better())
        self._share_freed = min(0.9, max(0.02, self._share_freed * (1.07 if finished else 0.85)))


def branch_and_improve(search: Search) -> None:
    """A fifth of the work goes to the upper bound. Turns are counted, not timed, so runs repeat."""
    best, limits = search.best, search.best.limits
    improver = Improver(best) if best.problem.dates.is_an_order and best.can_price else None
    try:
        for _ in search.run():
            limits.check()
            while improver and 4 * improver.work < search.bound.work - _WORK_BEFORE_IMPROVING:
                if best.proven:
                    return
                improver.step(search.wanted)
                limits.check()
    except Interrupted as stop:
        # The proof has run out of memory, so the time that is left can only serve the upper bound.
        with suppress(Interrupted):
            while str(stop) == "memory" and improver and not best.proven and limits.seconds_left > 0:
                improver.step(search.wanted)
        raise
