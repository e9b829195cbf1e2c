"""A local search over rankings. It proves nothing, but a good history saves the proof its longest pass."""

from contextlib import closing, suppress
from functools import cached_property
from random import Random

from ..kernels.lineage_bound import Interrupted, LineageBound
from ..model.timeline import demanded_pairs
from .branch_and_bound import Pair, Search, probe, sweep_of, unwind
from .incumbent import UNBOUNDED, Incumbent
from .relaxations import lineage_bound, relax

_SWEEPS_BEFORE_IMPROVING = 3
_SWEEPS_OF_A_STEP = 3
_MOST_SWEEPS_OF_A_STEP = 10
_LEAST_SHARE = 0.02  # of the species nodes, whose order a step sets free
_DEAR = 3  # A pair is kept if doing without it costs more events than this.


class LocalSearch:
    """Keeps most of the order that the best history needs, and dives for the rest.

    Without room for a bound of its own, it works on the proof's between the passes.
    """

    def __init__(self, best: Incumbent, borrowed: LineageBound | None = None) -> None:
        self.best, self._borrowed, self.sweep = best, borrowed, sweep_of(best.problem)
        self.work = self._work_to_the_best = 0
        self._random = Random(0)
        self._share_freed = 0.4
        self._price: dict[Pair, float] = {}  # the events that it last took to do without a pair
        self._needs, self._cost = list[Pair](), UNBOUNDED  # of a history that is as cheap as the best

    def is_due(self, work_of_the_proof: int) -> bool:
        """Whether it is the local search's turn.

        It gets as much work as the proof while better histories turn up, and later a third of that.
        """
        if self._borrowed and self._borrowed.depth:
            return False
        done = (
            work_of_the_proof - _SWEEPS_BEFORE_IMPROVING * self.sweep - (self.work if self._borrowed else 0)
        )
        return self.work < min(done, 2 * self._work_to_the_best + 5 * self.sweep + done // 3)

    @cached_property
    def _bound(self) -> LineageBound:
        problem, limits = self.best.problem, self.best.limits
        bound = self._borrowed or lineage_bound(problem, relax(problem, limits), limits)
        bound.add_vectors()
        return bound

    def step(self) -> bool:
        """Try for a better history. Return False if even the smallest step is too large for the memory."""
        best, bound, upper = self.best, self._bound, self.best.upper
        if best.ages is None and best.can_price:
            best.offer(best.dating())
        if best.ages is not None and best.upper < self._cost:
            self._needs, self._cost = demanded_pairs(best.history()), best.upper
        start, change = bound.work, 0.5
        bound.save()
        for pair in filter(self._freed_nodes().isdisjoint, self._needs):
            bound.assume(*pair)
        with suppress(Interrupted):
            if not self._borrowed:  # It saves a copy of every row.
                bound.refresh_all()
            self._dive(start + _MOST_SWEEPS_OF_A_STEP * self.sweep)
            change = 1.07 if bound.work - start < _SWEEPS_OF_A_STEP * self.sweep else 0.85
        unwind(bound)
        best.limits.check()
        self._share_freed = min(0.6, max(_LEAST_SHARE, self._share_freed * change))
        self.work += bound.work - start + self.sweep // 4
        if best.upper < upper:
            self._work_to_the_best = self.work
        return change > 0.5 or self._share_freed > _LEAST_SHARE

    def _freed_nodes(self) -> set[int]:
        """Patches of the species tree."""
        species, random = self.best.problem.species, self._random
        freed: set[int] = set()
        while len(freed) < self._share_freed * species.internal:
            node = random.randrange(species.internal)
            for _ in range(8):
                freed.add(node)
                around = (species.parent[node], *species.children(node))
                node = random.choice([other for other in around if 0 <= other < species.internal] or [node])
        return freed

    def _dive(self, stop: int) -> None:
        """Settle one conflict after another the cheaper way, the dearest first, and never go back."""
        best, bound = self.best, self._bound
        while True:
            value = bound.bound(best.upper, max(stop - bound.work, self.sweep))
            if not bound.settled:
                return
            if not (conflicts := bound.demands().conflicts()):
                self._needs, self._cost = bound.demands(best.order).pairs(), value
            if not conflicts or bound.work > stop:
                if value < best.upper:
                    best.offer_witness(bound)
                return
            self._random.shuffle(conflicts)
            _, older, younger = min(conflicts, key=lambda c: (-self._price.get(c[1:], 2), c[0]))
            bound.assume(*self._cheaper_way(older, younger, value))

    def _cheaper_way(self, older: int, younger: int, value: int) -> Pair:
        unit = self.best.problem.costs.cheapest_event
        cap = min(value + _DEAR * unit, self.best.upper)
        against = max(value, probe(self._bound, younger, older, cap))
        # A probe that the cap cut short does not say that the price has fallen.
        least = self._price.get((older, younger), 0) if against > cap else 0
        self._price[older, younger] = max(least, min((against - value) / unit, _DEAR + 1))
        if against == value:
            return younger, older
        if against > cap:
            return older, younger
        along = probe(self._bound, older, younger, against)
        keeps = self._random.random() < 0.5 if along == against else along < against
        return (older, younger) if keeps else (younger, older)


def branch_and_improve(search: Search, local_search: LocalSearch) -> None:
    """Let the proof and the local search take turns. Turns are counted, not timed, so runs repeat."""
    best, may_improve = search.best, search.best.problem.dates.is_an_order
    try:
        with closing(search.run()) as steps:
            for _ in steps:
                best.limits.check()
                while may_improve and local_search.is_due(search.work) and not best.proven:
                    may_improve = local_search.step()
                if best.proven:
                    return
    except Interrupted as stop:
        # The proof has run out of memory, so the time that is left can only serve the upper bound.
        unwind(search.bound)
        with suppress(Interrupted):
            while str(stop) == "memory" and may_improve and not best.proven:
                may_improve = local_search.step()
        raise
