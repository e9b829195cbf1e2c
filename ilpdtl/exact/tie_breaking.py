"""Which of the cheapest histories is reported, and what is known about its events."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from ..kernels.dated_tables import Ties
from ..kernels.lineage_bound import Interrupted
from ..model.history import History, Row
from ..model.timeline import set_ages
from .fallback_histories import last_resort
from .needed import EventKey, Inquiry, keyed_events, rows_of
from .problem import Limits
from .proof import Attempt, attempt_between
from .relaxations import lineage_bound, relax


class Choice:
    """`count` is the number of histories that tie under its dating, and `unsettled` that of open events."""

    def __init__(self, attempt: Attempt, verdicts: Mapping[EventKey, bool]) -> None:
        self.verdicts = verdicts  # from an earlier search
        self.can_settle = not (attempt.problem.left_out or attempt.problem.jumps_are_free)
        self.problem, self.best, self.bound = attempt.problem, attempt.best, attempt.bound
        self.settings, self.limits, self.unsettled = attempt.settings, attempt.limits, 0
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
        """One under which direct transfers alone are as cheap, if there is any."""
        if self.problem.dates.ages is not None or not self.best.has_room:
            return None
        direct, cost = replace(self.problem, unsampled=False), self.best.upper
        return attempt_between(direct, cost, cost + 1, self.limits.halved())[0].best.ages

    def _choose(self) -> tuple[History, int | None]:
        """The most credible of the cheapest histories that were found, and how many of them tie."""
        problem, best = self.problem, self.best
        if best.ages is None:
            with suppress(Interrupted):
                best.offer(best.dating())
        counts, ties = self.settings.support and not problem.left_out, self._ties()
        found = [best.program().best_of(ties, counts)] if ties else [best.history()] if best.ages else []
        if best.proven and ties and found[0].uses_unsampled and (ages := self._dating_without_unsampled()):
            best.offer(ages, or_equal=True)
            ties = self._ties()
            found = [best.program().best_of(ties, counts)] if ties else found
        if not best.proven and not best.has_room:
            found.append(last_resort(problem))
            set_ages(found[-1], best.dating(), problem.dates.has_units)
        history = min(found, key=problem.cost) if found[1:] else found[0]
        if self.settings.needed and self.can_settle and problem.cost(history) == best.lower:
            self._mark_needed(history, ties if history is found[0] else None)
        return history, ties.count() if ties and counts and history is found[0] else None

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
                inquiry = Inquiry(bound, self.best, open_)
                inquiry.settle()
                open_, needed = inquiry.open, inquiry.needed
        self.unsettled = len(open_)
        for index, row in rows.items():
            history.events[index].needed = None if row in open_ else known.get(row, row in needed)
