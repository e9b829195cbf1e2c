"""A long pass of the proof, shared among several searches, so that idle cores can help.

The searches go in rounds of counted work, and hear of each other only between rounds. Their number depends on
the family and the memory, not on the cores. So the result is the same whether they run in turn or at once.
"""

from collections import ChainMap
from collections.abc import Generator, Iterator, MutableMapping
from dataclasses import replace

from ..kernels.lineage_bound import Interrupted, LineageBound
from ..kernels.memory_vectors import vector_bytes
from .branch_and_bound import Branch, Conflict, Pair, Search, added_pairs, sweep_of, unwind
from .incumbent import UNBOUNDED, Incumbent
from .relaxations import lineage_bound, relax

MOST_MEMBERS = 4
_WORK_BEFORE_SHARING = 1_000_000
# Taking a branch over costs about a sweep. So it is taken only once its sibling has proved to be larger.
_SWEEPS_BEFORE_TAKING = 2


class _Member(Search):
    """Searches one branch at a time. Within a round it touches nothing but its own bound."""

    def __init__(self, bound: LineageBound, best: Incumbent, scores: MutableMapping[Pair, float]) -> None:
        super().__init__(bound, best)
        self.new_scores: dict[Pair, float] = {}
        self._scores = ChainMap(self.new_scores, scores)
        self.untried: list[Branch | None] = []
        self.steps: Iterator[None] | None = None
        self.has_found = False
        self.limit = ""

    @property
    def cap(self) -> int:
        return self._cap

    @property
    def _is_over(self) -> bool:
        return False

    def search(self, pairs: list[Pair]) -> Iterator[None]:
        bound = self.bound
        bound.add_vectors()
        yield from self._evaluate()  # What is learned here serves all later branches.
        bound.save()
        for pair in pairs:
            bound.assume(*pair)
        yield from self._explore(self.untried)
        bound.restore()

    def advance(self) -> None:
        stop = self.bound.work + sweep_of(self.best.problem)
        try:
            for _ in self.steps or ():
                if self.has_found or self.bound.work >= stop:
                    return
            self.steps = None
        except Interrupted as limit:
            self.limit = str(limit)

    def _visit(self, value: int) -> Generator[None, None, list[Conflict] | None]:
        if conflicts := self.bound.demands().conflicts():
            return conflicts
        self.has_found = True
        yield
        return None


class Team(Search):
    """While a round is under way, the caller may work on the best history, but not on `bound`."""

    def __init__(self, bound: LineageBound, best: Incumbent) -> None:
        super().__init__(bound, best)
        self.members = [_Member(bound, best, self._scores)]
        self._work_by_now: int | None = None  # during a round
        # Further members have the memory that the dated program leaves of its share.
        problem, self._spare = best.problem, best.limits.memory_share - best.size
        room = self._spare // (3 * vector_bytes(problem.instance) + 100 * problem.cells)
        self._most = min(MOST_MEMBERS, 1 + room) if problem.dates.is_an_order and not problem.folded else 1

    @property
    def work(self) -> int:
        return self._work_by_now or sum(member.bound.work for member in self.members)

    def _pass(self) -> Iterator[None]:
        if self._most > 1 and self.probed and self.work > _WORK_BEFORE_SHARING:
            try:
                yield from self._share()
                return
            except Interrupted as stop:
                if str(stop) != "memory":
                    raise
            self._most, self.members[1:] = (
                1,
                [],
            )  # The first has more memory than the others, and starts again.
            unwind(self.bound)
        yield from super()._pass()

    def _share(self) -> Iterator[None]:
        members = self.members
        for member in members:
            member._least_cut = UNBOUNDED
        members[0].steps = members[0].search([])
        while (busy := [member for member in members if member.steps]) and not self.best.proven:
            yield from self._round(busy)
            for member in busy:
                if member.has_found:
                    self.best.offer_witness(member.bound)
                    member.has_found = False
                self._scores.update(member.new_scores)
                member.new_scores.clear()
            if limits := [member.limit for member in busy if member.limit]:
                raise Interrupted(limits[0])
            self._hand_over()
        self._least_cut = min(member._least_cut for member in members)

    def _round(self, busy: list[_Member]) -> Iterator[None]:
        from concurrent.futures import ThreadPoolExecutor

        waiting = iter(busy)

        def work() -> None:
            for member in waiting:
                member.advance()

        for member in busy:
            member._cap = self.cap
        self._work_by_now = self.work
        try:
            with ThreadPoolExecutor(MOST_MEMBERS) as threads:
                helpers = [threads.submit(work) for _ in range(min(self.best.limits.cores() - 1, len(busy)))]
                yield
                work()
        finally:
            self._work_by_now = None
        for helper in helpers:
            helper.result()

    def _hand_over(self) -> None:
        """Idle members take the branches nearest to the root."""
        members, least = self.members, _SWEEPS_BEFORE_TAKING * sweep_of(self.best.problem)
        on_offer = sorted(
            (place, number, branch)
            for number, member in enumerate(members)
            for place, branch in enumerate(member.untried)
            if branch and member.bound.work - branch.since >= least
        )
        for place, number, branch in on_offer:
            if not (
                idle := next((member for member in members if not member.steps), None) or self._recruit()
            ):
                return
            members[number].untried[place] = None
            idle.steps = idle.search([*added_pairs(branch.order, self.best.order), branch.pair])

    def _recruit(self) -> _Member | None:
        if len(self.members) == self._most:
            return None
        problem, limits = (
            self.best.problem,
            replace(self.best.limits, memory=3 * self._spare // (self._most - 1)),
        )
        self.members.append(
            _Member(lineage_bound(problem, relax(problem, limits), limits), self.best, self._scores)
        )
        return self.members[-1]
