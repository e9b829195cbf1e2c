"""Close the gap by branching on "a is older than b", with the lineage bound at every node."""

from collections.abc import Generator, Iterator, MutableMapping
from typing import NamedTuple

import numpy as np

from ..kernels.lineage_bound import LineageBound
from ..kernels.order import Order
from .incumbent import UNBOUNDED, Incumbent
from .problem import Problem

Pair = tuple[int, int]
Conflict = tuple[int, int, int]  # the length of a cycle, and a pair on it
# Efforts are in the kernel's units of work.
FIRST_EFFORT = 1 << 20
PROBE_EFFORT = 1 << 22
PROBES = 8
_UNTRIED = 3  # The score that a pair is expected to have.


def sweep_of(problem: Problem) -> int:
    """About the work of computing all the vectors of a family once."""
    return max(4 * problem.cells, 20_000)


def settle_root(bound: LineageBound, best: Incumbent) -> Iterator[None]:
    """Raise the lower bound to the lineage bound. Most families get there before vectors would pay."""
    best.raise_lower(bound.bound(best.upper - 1, 2 * best.problem.cells))
    effort = FIRST_EFFORT
    while not bound.settled and not best.proven:
        bound.add_vectors()
        best.raise_lower(bound.bound(best.upper - 1, effort))
        effort += effort // 4
        yield


def first_history(bound: LineageBound, best: Incumbent) -> None:
    """Offer a good history with little work. The bound need not hold for the family."""
    bound.bound(UNBOUNDED, 2 * best.problem.cells)
    if not bound.settled:
        bound.add_vectors()
        bound.bound(UNBOUNDED, 16 * FIRST_EFFORT)
    if bound.settled:
        best.offer_witness(bound)
    else:
        best.offer(best.dating())


def probe(bound: LineageBound, older: int, younger: int, cap: int) -> int:
    """A lower bound, were this pair added."""
    bound.save()
    bound.assume(older, younger)
    value = bound.bound(cap, PROBE_EFFORT)
    bound.restore()
    return value


def unwind(bound: LineageBound, depth: int = 0) -> None:
    while bound.depth > depth:
        bound.restore()


class Branch(NamedTuple):
    """A way that is still to be tried: `pair`, on top of `order`. It was put off at the work `since`."""

    order: Order
    pair: Pair
    since: int


def added_pairs(order: Order, weaker: Order) -> list[Pair]:
    younger, older = np.nonzero(order.matrix() & ~weaker.matrix())
    return list(zip(older.tolist(), younger.tolist(), strict=True))


class Search:
    """Looks for a ranking within `cap`, and raises `cap` when there is none.

    Its steps are generators that yield now and then, so that the caller can share out the time.
    """

    def __init__(self, bound: LineageBound, best: Incumbent) -> None:
        self.bound, self.best = bound, best
        self.probed = False
        self._scores: MutableMapping[Pair, float] = {}
        self._unit = best.problem.costs.cheapest_event
        self._cap, self._stuck = 0, False
        self._least_cut = UNBOUNDED

    @property
    def cap(self) -> int:
        return min(self._cap, self.best.upper - 1)

    @property
    def work(self) -> int:
        return self.bound.work

    def run(self) -> Generator[None, None, None]:
        yield from settle_root(self.bound, self.best)
        while not self.best.proven:
            # Passes go up by two events, so that the last one ends just below the best history.
            rise = (self.best.upper - 1 - self.best.lower) % (2 * self._unit) if self.probed else 0
            self._cap, self._least_cut = self.best.lower + max(rise, self._unit // 2), UNBOUNDED
            yield from self._pass()
            if self._stuck:
                return
            if not self.best.proven:
                self.best.raise_lower(self._least_cut)
                yield

    @property
    def _is_over(self) -> bool:
        return self._stuck or self.best.proven

    def _pass(self) -> Iterator[None]:
        return self._explore([])

    def _explore(self, untried: list[Branch | None]) -> Iterator[None]:
        """Depth first through all rankings within the cap. The caller may take branches from `untried`."""
        bound = self.bound
        bound.save()
        while not self._is_over:
            value = yield from self._evaluate()
            conflicts = [] if self._is_cut(value) else (yield from self._visit(value))
            if conflicts == []:
                bound.restore()
                branch = None
                while untried and not (branch := untried.pop()):
                    bound.restore()
                if not branch:
                    break
                bound.assume(*branch.pair)
            elif conflicts and not self._is_over and (pair := (yield from self._choose(conflicts, value))):
                untried.append(Branch(bound.order.copy(), (pair[1], pair[0]), bound.work))
                bound.save()
                bound.assume(*pair)

    def _visit(self, value: int) -> Generator[None, None, list[Conflict] | None]:
        """Look at a witness within the cap.

        Gives pairs to branch on, none if it is done, or None to look again.
        """
        yield from ()
        conflicts = self.bound.demands().conflicts()
        if not conflicts or (not self.probed and self.best.can_price):
            self.best.offer_witness(self.bound, self._decided() if self.best.problem.dates.calendar else ())
        if not conflicts or self.best.proven:
            # The order is fine, but the user's ages rule the witness out, or it is cheap only when folded.
            self._stuck = not conflicts and self.best.upper > value
            return None
        self.probed = True
        return conflicts

    def _decided(self) -> list[Pair]:
        """The pairs that branching has added to the user's. The demands leave them out."""
        return added_pairs(self.bound.order, self.best.order)

    def _is_cut(self, value: int) -> bool:
        if value > self.cap:
            self._least_cut = min(self._least_cut, value)
        return value > self.cap

    def _evaluate(self) -> Generator[None, None, int]:
        effort = FIRST_EFFORT
        while (value := self.bound.bound(self.cap, effort)) <= self.cap and not self.bound.settled:
            effort += effort // 4
            yield
        return value

    def _choose(self, conflicts: list[Conflict], value: int) -> Generator[None, None, Pair | None]:
        """Probe pairs both ways. Fix those with one way left and give None, or give the best to branch on."""
        bound, scores = self.bound, self._scores
        conflicts.sort(key=lambda c: (-scores.get(c[1:], _UNTRIED if c[0] == 2 else 1), c[0]))
        choice, top, fixed = conflicts[0][1:], -1.0, False
        for tried, (_, a, b) in enumerate(conflicts[: 4 * PROBES]):
            if (top > 1 and top >= scores.get((a, b), _UNTRIED)) or (tried >= PROBES and (fixed or top > 1)):
                break
            if bound.order.knows(a, b) or bound.order.knows(b, a):
                continue
            yield
            against = probe(bound, b, a, self.cap)
            if self._is_cut(against):
                bound.assume(a, b)
                along, fixed = bound.bound(self.cap, PROBE_EFFORT), True
                scores[a, b] = max(scores.get((a, b), 0), 0.5, self._score(value, against, along))
                if along > value:
                    break
                continue
            along = probe(bound, a, b, self.cap) if against > value else value
            scores[a, b] = self._score(value, against, along)
            if self._is_cut(along):
                bound.assume(b, a)
                return None
            if scores[a, b] > top:
                choice, top = (a, b) if along < against else (b, a), scores[a, b]
        return None if fixed else choice

    def _score(self, value: int, *ways: int) -> float:
        """What a branching saves, if each event that the bound gains halves the search.

        It is above 1 if both ways gain one, or if one way gains many.
        """
        left = sum(0.5 ** (max(way - value, 0) / self._unit) for way in ways)
        return 1.2 * (2 / max(left, 1e-9) - 1)
