"""Fit the rootings that the screen favours, and go on to the neighbours of each that is not rejected."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from math import inf
from time import monotonic
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...exact.problem import Limits
from ...model.answers.rootings import AllRootings
from ...model.errors import plural
from ...model.known_dates import Dates
from ...parallel.tasks import Work, Workers, carried_out, side_by_side, workers
from ..chains import Chain
from ..families import Family
from ..fit import Fit, Starts, after_stage, pilot_stage, with_likely_trees
from ..held import afforded
from ..model import as_stored
from ..parameters import Outline
from ..process import Reals
from ..slices import MODELS, Slices
from .screen import LEAST_FITTED, far_behind, screened
from .unbiased_test import Tested, approximately_unbiased

LEVEL = 0.05
_LEAST_NOISE = 1.5  # of a total. Fitted rates alone move it so much, even where the families say nothing.
_FIRST_FITTED, _FIRST_OF_A_TREE = 8, 2
_CHAINS, _MOST_ROUNDS, _MOST_AT_ONCE = 2, 60, 24
_ROUNDS_BEFORE_DROPPING = 12
_LEAST_ROUNDS = 3  # of each first candidate. A search takes no more families than leave it time for those.
_MARGIN = 10  # in log-likelihood, for a rooting to be dropped; and on top, what its fit may still gain
_NEW_ROUND = 0.25  # its weight in the running mean of each family's log-likelihood
_MODELS_FOR_THE_GRAPHS = 6
_SECONDS_BETWEEN_SAVES = 20


class Listener(Protocol):
    def note(self, text: str) -> None: ...
    def progress(self, done: int, total: int, unit: str = ...) -> None: ...


class Score(NamedTuple):
    """A rooting's log-likelihoods, in a row for each chain, and whether they have stopped rising."""

    families: Reals
    has_settled: bool


@dataclass
class Progress:
    """How far a search has come, as state/root.json holds it. Rootings are numbered as in AllRootings.

    The `candidates` led the screen or lie beside one that remains, in order. Those that are being fitted
    have `chains`. All are fitted in the same number of `slices`; without one, each speciation has its own.
    """

    candidates: list[int] = field(default_factory=list)
    scores: dict[int, Score] = field(default_factory=dict)
    dropped: list[int] = field(default_factory=list)
    chains: dict[int, list[Any]] = field(default_factory=dict)
    slices: int | None = None

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> "Progress":
        scores = {
            branch: Score(np.array(rows), has_settled) for branch, rows, has_settled in stored["scores"]
        }
        return cls(
            stored["candidates"], scores, stored["dropped"], dict(stored["chains"]), stored.get("slices")
        )

    def stored(self) -> dict[str, Any]:
        scores = [
            (branch, score.families.tolist(), score.has_settled) for branch, score in self.scores.items()
        ]
        return {
            "candidates": self.candidates,
            "scores": scores,
            "dropped": self.dropped,
            "chains": [*self.chains.items()],
            "slices": self.slices,
        }

    @property
    def families(self) -> int:
        """Those that the scores are for."""
        return max((score.families.shape[1] for score in self.scores.values()), default=0)

    @property
    def fitted(self) -> list[int]:
        """The rootings that have a score and were not dropped, from the best."""
        kept = (branch for branch in self.candidates if branch in self.scores and branch not in self.dropped)
        return sorted(kept, key=lambda branch: -self.scores[branch].families.sum())

    @property
    def open(self) -> list[int]:
        """The candidates that are yet to be fitted to the end."""
        return [
            x
            for x in self.candidates
            if x not in self.dropped and not (x in self.scores and self.scores[x].has_settled)
        ]

    def table(self, branches: Sequence[int]) -> Reals:
        """Return the mean of the chains, with a row for each family and a column for each rooting."""
        return np.column_stack([self.scores[branch].families.mean(axis=0) for branch in branches])

    @property
    def noise(self) -> float:
        """How far a rooting's log-likelihood moves from chain to chain."""
        totals = [self.scores[branch].families.sum(axis=1) for branch in self.fitted]
        return max(float(np.sqrt(np.var(totals, axis=1, ddof=1).mean())), _LEAST_NOISE)

    def tested(self, seed: int) -> Tested:
        return approximately_unbiased(self.table(self.fitted), self.noise, seed)


class RootSearch:
    """The search of one study. `outline` is for the rooting that the families were built on."""

    def __init__(
        self,
        families: Sequence[Family],
        rootings: AllRootings,
        outline: Outline,
        limits: Limits,
        seed: int,
        listener: Listener,
    ) -> None:
        self.families, self.limits, self.seed, self.listener = families, limits, seed, listener
        self.rootings, self.outline = rootings, outline._replace(classes=1, floor=0)
        self.earlier = Starts()
        self.fits: dict[int, Fit] = {}

    def _outline(self, branch: int) -> Outline:
        (species, homes), sampling = self.rootings.rooted(branch), self.outline.sampling
        missing = tuple(share for _, share in sorted(zip(homes, sampling.missing, strict=True)))
        return self.outline._replace(
            species=species, dates=Dates(), sampling=sampling._replace(missing=missing, homes=homes)
        )

    def _new_fit(self, branch: int, stored: Sequence[Any] = ()) -> Fit:
        fit = Fit(self.families, self._outline(branch), self.seed, self.earlier)
        fit.wanted_chains = _CHAINS
        fit.chains = [Chain.of(chain, fit.outline) for chain in stored]
        return fit

    def _screened(self) -> Work[list[int]]:
        """Return the first candidates: each tree's best, then each one's second best, and so on."""
        limits, trees, found = self.limits.halved(), len(self.rootings.trees), []
        tell = partial(self.listener.progress, unit="rootings")
        for tree in range(trees):
            best = yield from screened(self.families, self.rootings, tree, limits, tell)
            found.append(best[: max(_FIRST_FITTED // trees, _FIRST_OF_A_TREE)])
        return [number for rank in zip(*found, strict=True) for number in rank]

    def _in_time(self, progress: Progress, slices: Slices, rounds: float, jobs: int) -> list[Family]:
        """Return the families for which the time allows so many rounds. Stored scores need all theirs."""
        work = inf if progress.scores else self.earlier.work_within(self.limits, rounds, jobs)
        return afforded(self.families, slices, work)

    def _narrow(self, progress: Progress, jobs: int) -> Work[None]:
        """Keep the graphs that all rootings share: the given trees, and what the best ones would use."""
        candidates, count = progress.candidates, max(_MODELS_FOR_THE_GRAPHS, len(self.rootings.trees))
        if pilot := pilot_stage(self.families, self._outline(candidates[0])):
            self.earlier = yield from after_stage(pilot, self.families, self.limits.halved(), self.seed)
        if self.earlier.points:
            self.families = self._in_time(
                progress, self.outline.slices, _LEAST_ROUNDS * count / _CHAINS, jobs
            )
            best = map(self._new_fit, candidates[:count])
            points = yield from side_by_side(fit.first_point(self.limits) for fit in best)
            self.families = yield from with_likely_trees(self.families, points, keeps_given=True)
        self.families = self._in_time(progress, self.outline.slices, _LEAST_ROUNDS * len(candidates), jobs)

    def _advanced(self, progress: Progress, branch: int) -> Work[Score]:
        fit = self.fits[branch]
        yield from fit.step(self.limits)
        latest = np.array([chain.log_likelihoods for chain in fit.chains])
        if branch in progress.scores:
            weight = 1 if fit.rounds <= _ROUNDS_BEFORE_DROPPING else _NEW_ROUND
            latest = weight * latest + (1 - weight) * progress.scores[branch].families
        has_settled = fit.rounds >= _MOST_ROUNDS or all(chain.has_settled for chain in fit.chains)
        return Score(np.array(as_stored(latest)), has_settled)

    def _is_hopeless(self, progress: Progress, branch: int, best: int) -> bool:
        rounds = [chain.rounds for chain in self.fits[branch].chains] if branch in self.fits else []
        if rounds and len(rounds[0]) < _ROUNDS_BEFORE_DROPPING:
            return False
        gains = [
            made[-1].log_likelihood - made[-_ROUNDS_BEFORE_DROPPING // 2].log_likelihood for made in rounds
        ]
        return bool(far_behind(progress.table([best, branch]), _MARGIN + max([0, *gains]))[1])

    def _drop_the_hopeless(self, progress: Progress) -> None:
        """Drop all but the best few. Once only the best has any hope, more rounds would change nothing."""
        best, *others = progress.fitted
        hopeless = [branch for branch in others if self._is_hopeless(progress, branch, best)]
        progress.dropped += [branch for branch in others[LEAST_FITTED - 1 :] if branch in hopeless]
        if hopeless == others:
            progress.scores |= {x: progress.scores[x]._replace(has_settled=True) for x in progress.fitted}

    def _widen(self, progress: Progress) -> None:
        """Add the neighbours of the rootings that remain. Beyond a rejected one, the fit only gets worse.

        A root that one tree has may suit the others too.
        """
        p_values = progress.tested(self.seed).p_values
        remaining = [x for place, x in enumerate(progress.fitted) if not place or p_values[place] >= LEVEL]
        beside = (other for branch in remaining for other in self.rootings.beside(branch))
        alike = self.rootings.alike(remaining[0])
        progress.candidates = list(dict.fromkeys([*progress.candidates, *beside, *alike]))

    def _round(self, progress: Progress, pool: Workers) -> None:
        """Give some open candidates a round. If it is stopped, none of them keeps it."""
        room = self.limits.memory // 2 // (MODELS * self.outline.slices.bytes)
        for branch in progress.open[: min(max(room, 2), _MOST_AT_ONCE)]:
            if branch not in self.fits:
                self.fits[branch] = self._new_fit(branch, progress.chains.pop(branch, ()))
        before = {branch: fit.chains for branch, fit in self.fits.items()}
        try:
            scores = carried_out(side_by_side(self._advanced(progress, branch) for branch in before), pool)
        except KeyboardInterrupt:
            for branch, chains in before.items():
                self.fits[branch].chains = chains
            raise
        progress.scores |= dict(zip(before, scores, strict=True))
        self._drop_the_hopeless(progress)
        if not progress.open:
            self._widen(progress)
        self.fits = {branch: fit for branch, fit in self.fits.items() if branch in progress.open}

    def _saved(self, progress: Progress) -> Progress:
        chains = {branch: [chain.stored() for chain in fit.chains] for branch, fit in self.fits.items()}
        return replace(progress, chains=progress.chains | chains)

    def run(self, progress: Progress, jobs: int, keep: Callable[[Progress], None]) -> Progress:
        """Go on from `progress`. `keep` is given it now and then, and if the search is stopped."""
        if not progress.scores:
            progress.slices = len(self.outline.slices)
        self.outline = self.outline._replace(slices=Slices.of(self.outline.species.internal, progress.slices))
        with workers(jobs, self.families) as pool:
            if not progress.candidates:
                progress.candidates = carried_out(self._screened(), pool)
                keep(progress)
            self.listener.note(
                f"of {plural(len(self.rootings.numbers), 'rooting')}, the {len(progress.candidates):,} most "
                "promising are now fitted, and then their neighbours."
            )
            carried_out(self._narrow(progress, jobs), pool)
        saved = monotonic()
        with workers(jobs, self.families) as pool:
            try:
                while progress.open and (self.limits.seconds_left > 0 or not progress.scores):
                    self._round(progress, pool)
                    left, count = len(progress.open), len(progress.candidates)
                    self.listener.progress(count - left, count, "rootings")
                    if monotonic() - saved > _SECONDS_BETWEEN_SAVES and left:
                        saved = monotonic()
                        self.listener.note(f"{left:,} of {plural(count, 'rooting')} are still being fitted.")
                        keep(self._saved(progress))
            except KeyboardInterrupt:
                keep(self._saved(progress))
                raise
        return self._saved(progress)
