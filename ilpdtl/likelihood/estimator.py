"""The search of `estimate` within its limits, and what its stored result means."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from time import monotonic
from typing import Any

import numpy as np

from ..dating.descent import Rankings
from ..exact.graphs import Assumptions
from ..exact.problem import Limits
from ..parallel.pool import Pool
from .expected_events import EventCounter
from .families import Family, SumWorker
from .fit import Chain, Round, Search, order_probabilities
from .process import Draw, Model

_SEARCH_SHARE = 0.75  # of the time limit. The rest is for the families' expected events.
_SECONDS_BETWEEN_NOTES = 20
_FEW_FAMILIES = 10  # See the calibration in docs/accuracy.md.
# The expected events are averaged over this many datings, as far as this work allows.
_MOST_DRAWS, _LEAST_DRAWS, _WORK_OF_THE_DRAWS = 30, 6, 2_500_000_000
_RATES = {
    "duplication": Draw.DUPLICATE,
    "transfer": Draw.SEND,
    "loss": Draw.LOSE,
    "to_unsampled": Draw.LEAVE,
    "from_unsampled": Draw.ENTER,
    "unsampled_fork": Draw.FORK,
    "unsampled_loss": Draw.DIE,
}


@dataclass(frozen=True)
class Estimator:
    """`found` is the form that is stored. Its nodes are those of the first canonical form."""

    assumptions: Assumptions
    missing: Mapping[str, float]

    @property
    def _missing(self) -> list[float]:
        species = self.assumptions.form(0).species
        return [self.missing.get(species.names[leaf], 0) for leaf in species.leaves]

    def _chains(self, stored: Sequence[Any]) -> list[Chain]:
        model = partial(Model.of, missing=self._missing)
        return [
            Chain(
                model(following), [Round(model(m), likelihood, dict(kept)) for m, likelihood, kept in rounds]
            )
            for following, rounds in stored
        ]

    def with_tested_orders(self, found: dict[str, Any]) -> dict[str, Any]:
        """Return a stored fit without the probabilities that format 3 gave to untested orders."""
        form = self.assumptions.form(0)
        rankings, chains = Rankings(form.species, form.dates), self._chains(found["chains"])
        return found | {"neighbours": order_probabilities(rankings, found["best"][0], chains)}

    def search(
        self,
        families: Sequence[Family],
        limits: Limits,
        seed: int,
        jobs: int,
        chains: Sequence[Any] = (),
        keep: Callable[[list[Any], Round | None], None] = lambda *_: None,
    ) -> dict[str, Any]:
        """Goes on from stored `chains`. `keep` is given them now and then, and if the search is stopped."""
        families, seconds = sorted(families, key=lambda family: family.problem.salt), limits.seconds_left
        with Pool(SumWorker(families), jobs) as pool:
            search = Search(families, pool.all_or_none, self._missing, seed)
            pool.jobs = min(pool.jobs, len(search.shares))
            search.chains += self._chains(chains)

            def stored() -> list[Any]:
                return [
                    (
                        chain.model.stored(),
                        [(r.model.stored(), r.log_likelihood, [*r.kept.items()]) for r in chain.rounds],
                    )
                    for chain in search.chains
                ]

            noted = monotonic()
            try:
                for last in search.steps(replace(limits, deadline=monotonic() + _SEARCH_SHARE * seconds)):
                    if monotonic() - noted > _SECONDS_BETWEEN_NOTES:
                        noted = monotonic()
                        keep(stored(), last)
            except KeyboardInterrupt:
                keep(stored(), None)
                raise
            began = monotonic()
            fit = search.fit()
        count = max(_LEAST_DRAWS, min(_MOST_DRAWS, _WORK_OF_THE_DRAWS // search.work))
        count = int(max(1, min(count, len(fit.draws), limits.seconds_left / (5 * (monotonic() - began)))))
        draws = [fit.draws[len(fit.draws) - 1 - n * len(fit.draws) // count] for n in range(count)]
        places = np.sort([np.argsort(draw.ranking) for draw in fit.draws], axis=0)
        return {
            "families": len(families),
            "best": fit.best.stored(),
            "draws": [draw.stored() for draw in (draws if count > 1 else [fit.best])],
            "log_likelihood": fit.log_likelihood,
            "converged": fit.converged,
            "rounds": fit.rounds,
            "neighbours": fit.neighbours,
            "places": places[[len(places) // 20, -1 - len(places) // 20]].T.tolist(),
            "chains": None if search.is_done else stored(),
        }

    def cautions(self, families: int) -> list[str]:
        if families >= _FEW_FAMILIES or self.assumptions.dates.ages is not None:
            return []
        return [
            f"with fewer than {_FEW_FAMILIES} families, the dating is fitted to the very transfers that it "
            "judges, so probabilities come out too high. Give all your families at once, or a dated tree."
        ]

    def event_counter(self, found: Mapping[str, Any], memory: int) -> EventCounter:
        return EventCounter(
            self.assumptions, [Model.of(draw, self._missing) for draw in found["draws"]], memory
        )

    def ages(self, found: Mapping[str, Any]) -> tuple[float, ...]:
        """For the user's tree. Without dates of theirs, the root has the age 1."""
        form, (ranking, lengths, *_) = self.assumptions.form(0), found["best"]
        if form.dates.calendar is not None:
            return form.ages_back(form.dates.calendar.ages_of(ranking))
        ages = np.zeros(len(form.back))
        ages[ranking] = np.cumsum(np.maximum(lengths[:0:-1], 1e-6))[::-1]
        return self.assumptions.dates.ages or form.ages_back((ages / (ages[0] or 1)).round(9).tolist())

    def summary(self, found: Mapping[str, Any]) -> dict[str, Any]:
        """The content of estimate.json."""
        species, (ranking, _, rates, at_root) = self.assumptions.form(0).species, found["best"]
        names, height = species.names, self.ages(found)[0] or 1
        return {
            "format": 1,
            "converged": found["converged"],
            "log_likelihood": round(found["log_likelihood"], 2),
            "families": found["families"],
            "rounds": found["rounds"],
            "datings_averaged": len(found["draws"]),
            "rates": {name: float(f"{rates[draw] / height:.4g}") for name, draw in _RATES.items()},
            "origin_at_root": round(at_root, 4),
            "ranking": [names[node] for node in ranking],
            "neighbours": [
                {
                    "older": names[older],
                    "younger": names[younger],
                    "probability": probability and round(probability, 3),
                }
                for (older, younger), probability in zip(pairwise(ranking), found["neighbours"], strict=True)
            ],
        }
