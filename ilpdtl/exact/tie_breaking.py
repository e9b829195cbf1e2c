"""Which of the cheapest histories is reported, and what is known about its events."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from ..kernels.dated_tables import Ties
from ..kernels.lineage_bound import Interrupted
from ..model.history import History, Row
from ..model.timeline import set_ages
from .fallback_histories import fallback_history
from .needed import EventKey, NeededSearch, keyed_events, rows_of
from .problem import Limits
from .proof import ProofSearch, search_between
from .relaxations import lineage_bound, relax


class TieBreaker:
    """Chooses the history to report.

    `count` is the number of histories that tie under its dating, and `unsettled` that of open events.
    """

    def __init__(self, proof: ProofSearch, verdicts: Mapping[EventKey, bool]) -> None:
        self.verdicts = verdicts  # from an earlier search
        self.can_settle = not (proof.problem.left_out or proof.problem.jumps_are_free)
        self.problem, self.best, self.bound = proof.problem, proof.best, proof.bound
        self.settings, self.limits, self.unsettled = proof.settings, proof.limits, 0
        self._wants_support = self.settings.support and not self.problem.left_out
        self.history, self.count = self._choose()

    def _ties(self) -> Ties | None:
        """The optimal histories under the best dating, if they can be had."""
        best = self.best
        if best.ages is not None and best.can_price and not (self.problem.jumps_are_free or best.narrows):
            with suppress(Interrupted):
                program = best.solved_program()
                return program.ties(Limits(self.limits.deadline, self.settings.memory // 4))
        return None

    def _dating_without_unsampled(self) -> tuple[float, ...] | None:
        """Find a dating that reaches the same cost without unsampled lineages, or None."""
        if self.problem.dates.ages is not None or not self.best.has_room:
            return None
        direct, cost = replace(self.problem, unsampled=False), self.best.upper
        return search_between(direct, cost, cost + 1, self.limits.halved())[0].best.ages

    def _best_found(self) -> tuple[History | None, Ties | None]:
        """Return the most credible history under the best dating, and the ties that it was chosen from."""
        best = self.best
        if best.ages is None:
            with suppress(Interrupted):
                best.offer(best.dating())
        if not (ties := self._ties()):
            return best.history() if best.ages else None, None
        history = best.program().best_of(ties, self._wants_support)
        if best.proven and history.uses_unsampled and (ages := self._dating_without_unsampled()):
            best.offer(ages, or_equal=True)
            if ties := self._ties():
                history = best.program().best_of(ties, self._wants_support)
        return history, ties

    def _cheaper_fallback(self, found: History | None) -> History | None:
        """Return a history that needs no table, if a limit has left none or only a dearer one."""
        if found and (self.best.proven or self.best.has_room):
            return None
        history = fallback_history(self.problem)
        set_ages(history, self.best.dating(), self.problem.dates.has_units)
        return None if found and self.problem.cost(found) <= self.problem.cost(history) else history

    def _choose(self) -> tuple[History, int | None]:
        """Return the history to report, and the number that tie with it."""
        history, ties = self._best_found()
        if fallback := self._cheaper_fallback(history):
            history, ties = fallback, None
        assert history is not None
        if self.settings.needed and self.can_settle and self.problem.cost(history) == self.best.lower:
            self._mark_needed(history, ties)
        return history, ties.count() if ties and self._wants_support else None

    def _mark_needed(self, history: History, ties: Ties | None) -> None:
        rows, problem = rows_of(history, self.best), self.problem
        open_, needed = ties.always(rows.values()) if ties else set(rows.values()), set[Row]()
        keys = keyed_events(history)
        known = {
            row: self.verdicts[keys[index]] for index, row in rows.items() if keys[index] in self.verdicts
        }
        open_ -= known.keys()
        if problem.dates.ages is not None and ties:
            needed, open_ = open_, set()
        elif problem.dates.ages is None and open_:
            with suppress(Interrupted):
                bound = self.bound or lineage_bound(problem, relax(problem, self.limits), self.limits)
                needed_search = NeededSearch(bound, self.best, open_)
                needed_search.settle()
                open_, needed = needed_search.open, needed_search.needed
        self.unsettled = len(open_)
        for index, row in rows.items():
            history.events[index].needed = None if row in open_ else known.get(row, row in needed)
