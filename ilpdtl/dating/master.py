"""The master ILP: order variables shared by all families, and cuts from each family's bound."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import combinations, pairwise

import numpy as np

from ..exact.ilp.program import Program, Variable, value_of
from ..exact.problem import Limits
from .descent import Rankings
from .pricing import Cut, Pair, Ranking

# Up to this many internal nodes, every pair has a variable. Above, only those in a cut have.
_ALL_PAIRS_UP_TO = 24


class Master:
    """The ILP over the order of nodes.

    Its optimum is a lower bound on the total, and is the total once its ranking yields no new cut.
    """

    def __init__(self, rankings: Rankings, floors: Sequence[int]) -> None:
        self.rankings, self.floors = rankings, floors
        self.cuts: dict[Cut, None] = {}
        self.stopped_by = ""
        self._forbidden: list[Sequence[Pair]] = []

    def solve(self, solver: str, limits: Limits, guide: Ranking) -> tuple[int, Ranking | None]:
        """A lower bound, and a ranking that meets it if the solver got that far."""
        self.program = Program(limits)
        self.older: dict[Pair, Variable] = {}
        size = self.rankings.order.size
        for pair in combinations(range(size), 2) if size <= _ALL_PAIRS_UP_TO else ():
            self._count([pair])
        self.pay_for_cuts()
        self.keep_order_transitive()
        for pairs in self._forbidden:
            self.forbid(pairs)
        position = np.argsort(guide).astype(float)
        start = [(binary, float(position[a] < position[b])) for (a, b), binary in self.older.items()]
        outcome = self.program.solve(solver, start)
        bound = sum(self.floors) + int(outcome.bound)
        if outcome.stopped_by:
            self.stopped_by = outcome.stopped_by
            return bound, None
        pairs = [(a, b) if value_of(binary) > 0.5 else (b, a) for (a, b), binary in self.older.items()]
        if conflict := self._cycle(pairs) or self.rankings.clash(pairs):
            self._forbidden.append(conflict)
            return bound, guide
        return bound, self.rankings.nearest(self.rankings.extend(position, pairs), pairs)

    @property
    def size(self) -> int:
        return len(self.cuts) + len(self._forbidden)

    def _count(self, pairs: Iterable[Pair]) -> tuple[list[tuple[Variable, float]], int]:
        """The number of `pairs` that hold, as terms and a constant."""
        terms, constant, knows = [], 0, self.rankings.order.knows
        for a, b in pairs:
            if knows(a, b) or knows(b, a):
                constant += knows(a, b)
                continue
            key = min(a, b), max(a, b)
            if key not in self.older:
                self.older[key] = self.program.binary("older_{}_{}".format(*key))
            terms.append((self.older[key], 1.0 if a < b else -1.0))
            constant += a > b
        return terms, constant

    def pay_for_cuts(self) -> None:
        """A family pays each step from its floor up to a cut's cost if all the cut's pairs hold."""
        levels = defaultdict(set)
        for cut in self.cuts:
            levels[cut.family].add(cut.cost)
        reaches, objective = {}, []
        for family, costs in levels.items():
            for below, cost in pairwise([self.floors[family], *sorted(costs)]):
                reaches[family, cost] = self.program.variable(f"reaches_{family}_{cost}")
                objective.append((reaches[family, cost], cost - below))
                if (family, below) in reaches:
                    self.program.require([(reaches[family, cost], 1), (reaches[family, below], -1)], "<=", 0)
        self.program.minimise(objective)
        for cut in self.cuts:
            terms, constant = self._count(cut.pairs)
            self.program.require(
                [*terms, (reaches[cut.family, cut.cost], -1)], "<=", len(cut.pairs) - 1 - constant
            )

    def keep_order_transitive(self) -> None:
        """Forbid each cycle of three nodes. Longer cycles are forbidden when they turn up."""
        linked = self.rankings.order.matrix()
        linked |= linked.T
        for a, b in self.older:
            linked[a, b] = linked[b, a] = True
        triples = {
            tuple(sorted((a, b, c)))
            for a, b in self.older
            for c in np.flatnonzero(linked[a] & linked[b]).tolist()
        }
        for a, b, c in sorted(triple for triple in triples if len(set(triple)) == 3):
            self.forbid([(a, b), (b, c), (c, a)])
            self.forbid([(b, a), (c, b), (a, c)])

    def forbid(self, pairs: Sequence[Pair]) -> None:
        """Require that not all of `pairs` hold."""
        terms, constant = self._count(pairs)
        if not any(self.rankings.order.knows(b, a) for a, b in pairs):
            self.program.require(terms, "<=", len(pairs) - 1 - constant)

    def _cycle(self, pairs: list[Pair]) -> list[Pair]:
        known = self.rankings.order.matrix()
        np.fill_diagonal(known, False)
        graph = TopologicalSorter({node: np.flatnonzero(row).tolist() for node, row in enumerate(known)})
        for a, b in pairs:
            graph.add(b, a)
        try:
            graph.prepare()
        except CycleError as error:
            return list(pairwise(error.args[1]))
        return []
