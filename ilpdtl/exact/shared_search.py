"""A long pass of the proof, shared among several searches, so that idle cores can help.

The searches go in rounds of counted work, and hear of each other only between rounds. Their number depends on
the family and the memory, not on the cores. So the result is the same whether they run in turn or at once.
"""

from collections import ChainMap
from collections.abc import Generator, Iterator, MutableMapping
from dataclasses import replace

from ..kernels.lineage_bound import Interrupted, LineageBound
from ..kernels.memory_vectors import vector_bytes
from ..parallel.threads import shared_among_threads
from .branch_and_bound import Branch, Conflict, Pair, Search, added_pairs, sweep_of, unwind
from .incumbent import UNBOUNDED, Incumbent
from .relaxations import lineage_bound, relax

MOST_SEARCHES = 4
_WORK_BEFORE_SHARING = 1_000_000
# Taking a branch over costs about a sweep. So it is taken only once its sibling has proved to be larger.
_SWEEPS_BEFORE_TAKING = 2


class _PartSearch(Search):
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


class SharedSearch(Search):
    """A branch and bound whose long passes are shared.

    While a round is under way, the caller may work on the best history, but not on `bound`.
    """

    def __init__(self, bound: LineageBound, best: Incumbent) -> None:
        super().__init__(bound, best)
        self.searches = [_PartSearch(bound, best, self._scores)]
        self._work_by_now: int | None = None  # during a round
        # Further searches have the memory that the dated program leaves of its share.
        problem, self._spare = best.problem, best.limits.memory_share - best.size
        room = self._spare // (3 * vector_bytes(problem.instance) + 100 * problem.cells)
        self._most = min(MOST_SEARCHES, 1 + room) if problem.dates.is_an_order and not problem.folded else 1

    @property
    def work(self) -> int:
        return self._work_by_now or sum(search.bound.work for search in self.searches)

    def _pass(self) -> Iterator[None]:
        if self._most > 1 and self.probed and self.work > _WORK_BEFORE_SHARING:
            try:
                yield from self._share()
                return
            except Interrupted as stop:
                if str(stop) != "memory":
                    raise
            self._most, self.searches[1:] = (
                1,
                [],
            )  # The first has more memory than the others, and starts again.
            unwind(self.bound)
        yield from super()._pass()

    def _share(self) -> Iterator[None]:
        searches = self.searches
        for search in searches:
            search._least_cut = UNBOUNDED
        searches[0].steps = searches[0].search([])
        while (busy := [search for search in searches if search.steps]) and not self.best.proven:
            yield from self._round(busy)
            for search in busy:
                if search.has_found:
                    self.best.offer_witness(search.bound)
                    search.has_found = False
                self._scores.update(search.new_scores)
                search.new_scores.clear()
            if limits := [search.limit for search in busy if search.limit]:
                raise Interrupted(limits[0])
            self._hand_over()
        self._least_cut = min(search._least_cut for search in searches)

    def _round(self, busy: list[_PartSearch]) -> Iterator[None]:
        for search in busy:
            search._cap = self.cap
        self._work_by_now = self.work
        try:
            with shared_among_threads(_PartSearch.advance, busy, self.best.limits.cores()):
                yield
        finally:
            self._work_by_now = None

    def _hand_over(self) -> None:
        """Idle searches take the branches nearest to the root."""
        searches, least = self.searches, _SWEEPS_BEFORE_TAKING * sweep_of(self.best.problem)
        on_offer = sorted(
            (place, number, branch)
            for number, search in enumerate(searches)
            for place, branch in enumerate(search.untried)
            if branch and search.bound.work - branch.since >= least
        )
        for place, number, branch in on_offer:
            if not (
                idle := next((search for search in searches if not search.steps), None) or self._add_search()
            ):
                return
            searches[number].untried[place] = None
            idle.steps = idle.search([*added_pairs(branch.order, self.best.order), branch.pair])

    def _add_search(self) -> _PartSearch | None:
        if len(self.searches) == self._most:
            return None
        problem, limits = (
            self.best.problem,
            replace(self.best.limits, memory=3 * self._spare // (self._most - 1)),
        )
        self.searches.append(
            _PartSearch(lineage_bound(problem, relax(problem, limits), limits), self.best, self._scores)
        )
        return self.searches[-1]
