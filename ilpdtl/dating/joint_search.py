"""The cheapest ranking for all families: votes, descent, a proof by cuts, then more search."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import pairwise
from random import Random
from time import monotonic

import numpy as np
from numpy.typing import NDArray

from ..exact.problem import Limits, Problem
from ..exact.settings import Settings
from ..kernels.lineage_bound import Interrupted
from .descent import Descent, Rankings
from .pricing import Cut, Families, Pair, Ranking, alone, cost_under, costs_after, cuts_at

# Shares of the time limit: for the families alone, up to the end of the first descent, and for the proof.
_ALONE, _DESCENT, _PROOF = 0.3, 0.7, 0.6
_REACH = 16


class JointSearch:
    def __init__(self, families: Families, settings: Settings, seed: int, say: Callable[[str], None]) -> None:
        self.families, self.settings, self.random, self.say = families, settings, Random(seed), say
        first = families.problems[0]
        self.costs, self.rankings = first.costs, Rankings(first.species, first.dates)
        self.everyone = range(len(families.problems))
        self.floors: list[int] = []
        self.needs: list[list[Pair]] = []
        self.lower, self.upper = 0, 1 << 200
        self.ranking: Ranking = ()
        self.ages: tuple[float, ...] = ()
        self.limit = "time"  # what came before the proof, if it does not come
        self._left_out = next(
            (p.left_out.cut_by or p.left_out.reason for p in families.problems if p.left_out), ""
        )
        self._deadline = monotonic() + settings.time_limit

    @property
    def proven(self) -> bool:
        return self.lower >= self.upper

    def _limits(self, share: float) -> Limits:
        """Return limits with that share of the time that is left."""
        now = monotonic()
        return Limits(now + share * (self._deadline - now), self.settings.memory)

    def votes(self, weights: NDArray[np.int64]) -> NDArray[np.float64]:
        votes = np.zeros((self.rankings.order.size,) * 2)
        for weight, pairs in zip(weights, self.needs, strict=True):
            for pair in pairs:
                votes[pair] += weight
        return votes

    def _costs(self, ages: tuple[float, ...]) -> list[int]:
        return self.families.each(cost_under, self.everyone, Limits(memory=self.settings.memory), ages)

    def _bounded(self, costs: Iterable[int]) -> list[int]:
        return list(map(Problem.for_all_trees, self.families.problems, costs))

    def _offer(self, ranking: Ranking, cost: int | None = None) -> None:
        if cost is None or self.rankings.dates.ages:
            cost = sum(self._costs(self.rankings.ages(ranking)))
        if cost < self.upper:
            self.upper, self.ranking, self.ages = cost, ranking, self.rankings.ages(ranking)

    def _report(self, stage: str) -> None:
        self.say(
            f"{stage}: total cost {self.costs.value(self.upper)}, lower bound {self.costs.value(self.lower)}"
        )

    def run(self, start: Ranking = (), lower: int = 0) -> None:
        """Search until there is a proof or the time is up.

        `start` and `lower` are what an earlier search reached.
        """
        found: list[tuple[int, list[Pair]]] = [
            result or (0, []) for result in self.families.each(alone, self.everyone, self._limits(_ALONE))
        ]
        self.floors, self.needs = [floor for floor, _ in found], [pairs for _, pairs in found]
        weights = np.ones(len(found), np.int64)
        self._offer(self.rankings.by_votes(self.votes(weights), self.random))
        if start:
            self._offer(self.rankings.nearest(start))
        self.lower = max(lower, sum(self.floors))
        if self.rankings.dates.ages:
            self.lower = sum(self._bounded(self._costs(self.ages)))
            self.limit = self._left_out
            return
        self._report("after the families alone")
        descent = Descent(self.families, self.rankings, weights, self.ranking, self.random)
        if not self.proven:
            with suppress(Interrupted):
                descent.descend(_REACH, self._limits(_DESCENT), self.lower)
            self._offer(descent.ranking, descent.cost)
            self._report("after the descent")
        try:
            self._prove(self._limits(_PROOF))
        except Interrupted as stop:
            self.limit = str(stop)
        with suppress(Interrupted):
            if self.limit != "solver":
                self._wander(descent, self._limits(1))
        self._offer(descent.ranking, descent.cost)

    def _prove(self, limits: Limits) -> None:
        if self.proven:
            return
        from .master import Master

        master, seen = Master(self.rankings, self.floors), set[Ranking]()
        ranking: Ranking | None = self.ranking
        size = -1
        while ranking is not None and not self.proven:
            if ranking not in seen:
                seen.add(ranking)
                master.cuts |= dict.fromkeys(self._cuts(ranking, master.cuts, limits))
            if self.proven:
                return
            if master.size == size:
                # With every cut known, only trees that were left out or its own gap can keep the bound down.
                self.limit = self._left_out or "solver"
                return
            size = master.size
            bound, ranking = master.solve(self.settings.solver, limits, self.ranking)
            self.lower, self.limit = max(self.lower, bound), master.stopped_by or self.limit

    def _cuts(self, ranking: Ranking, known: dict[Cut, None], limits: Limits) -> list[Cut]:
        """Return new cuts for the families that cost more under `ranking` than the known cuts say."""
        rows = self.families.each(costs_after, self.everyone, limits, ranking, ())
        limits.check()
        self._offer(ranking, sum(cost for (cost,) in rows))
        explained, position = self.floors.copy(), {node: place for place, node in enumerate(ranking)}
        for cut in known:
            if all(position[a] < position[b] for a, b in cut.pairs):
                explained[cut.family] = max(explained[cut.family], cut.cost)
        costs = self._bounded(cost for (cost,) in rows)
        short = [family for family, cost in enumerate(costs) if cost > explained[family]]
        # Half the time at most, so that the master still gets to use what is found.
        half, cuts = limits.halved(), []
        for family, steps in zip(short, self.families.each(cuts_at, short, half, ranking), strict=True):
            steps = [(min(cost, costs[family]), pairs) for cost, pairs in steps or ()]
            cuts += [Cut(family, cost, pairs) for cost, pairs in steps if cost > self.floors[family]]
            if max((cost for cost, _ in steps), default=0) < costs[family]:
                cuts.append(Cut(family, costs[family], tuple(pairwise(ranking))))
        return cuts

    def _wander(self, descent: Descent, limits: Limits) -> None:
        """Drift over the ties, and kick when that has stopped paying."""
        descent.ranking, descent.cost, idle = self.ranking, self.upper, 0
        while not self.proven:
            limits.check()
            if idle % 4 == 3:
                descent.kick(limits)
                descent.descend(4, limits, self.lower)
            else:
                descent.drift(limits)
                descent.descend(4 if idle else _REACH, limits, self.lower)
            idle = 0 if descent.cost < self.upper else idle + 1
            self._offer(descent.ranking, descent.cost)
            if descent.cost > self.upper:
                descent.ranking, descent.cost = self.ranking, self.upper
