"""The fit of `estimate` within its limits, and its result in the form that is stored."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice, pairwise
from math import inf
from random import Random
from statistics import fmean
from time import monotonic
from typing import Any, TypeVar

import numpy as np

from ..exact.graphs import Assumptions
from ..exact.problem import Limits
from ..model.answers.findings import DoubledGenome, Highway
from ..model.answers.transfers import Transfers, renumbered
from ..model.doubt import TERMS
from ..model.errors import listing, plural
from ..model.genes import Genes
from ..model.known_dates import Dates
from ..parallel.tasks import Work, Workers, carried_out, workers
from .calls.doublings import Fitting, carried_over, with_doublings
from .calls.expansions import SizeTest
from .calls.highways import Background, Pair, find_highways
from .calls.sure_orders import sure_orders
from .chains import MOST_DISPUTED, Agreement, Chain, leading, order_probabilities
from .clock import floor_of
from .expected_events import EventCounter
from .families import Family, without_costs
from .fit import Fit, Starts, after_stage, early_stages, pilot_stage, with_likely_trees
from .held import Held, afforded
from .model import Model
from .parameters import Outline, class_count
from .posterior import perturbed
from .process import EventType, Reals, Sampling
from .slices import A_PROCESS, Slices, fitting_slices
from .small_families import least_genes

_FIT_SHARE = 0.75  # of the time limit. The rest is for the families' expected events.
# A fit takes no more families than leave it time for so many rounds, and for narrowing them so many times.
_LEAST_ROUNDS, _TIME_OVER_THAT_OF_NARROWING = 10, 4
_SECONDS_BETWEEN_NOTES = 20
_FEW_FAMILIES = 10  # See the calibration in docs/accuracy.md.
# The expected events are averaged over this many datings, as far as this work allows.
_MOST_DRAWS, _LEAST_DRAWS, _WORK_OF_THE_DRAWS = 24, 6, 1_500_000_000
_USUAL_ROUNDS = 30  # of each chain, on a small tree
_PASSES_A_DRAW = 3  # the time that a draw's expected events take, in rounds
_SAMPLES_KEPT = 50  # datings of each chain
_RATES = {
    "duplication": EventType.DUPLICATE,
    "transfer": EventType.SEND,
    "loss": EventType.LOSE,
    "to_unsampled": EventType.LEAVE,
    "from_unsampled": EventType.ENTER,
    "unsampled_fork": EventType.FORK,
    "unsampled_loss": EventType.DIE,
}
Item = TypeVar("Item")
StoredModel = Any
StoredChain = dict[str, Any]


@dataclass(frozen=True)
class Fitted:
    """The result of a fit, as state/estimate.json holds it. Nodes are those of the first canonical form.

    `places` has each node's range of positions in the ranking. `chains` are kept while the fit can go on. The
    `draws` come chain by chain, in these `draw_counts`.
    """

    families: int
    best: StoredModel
    draws: list[StoredModel]
    converged: bool
    rounds: int
    neighbours: list[float | None]
    places: list[list[int]]
    chains: list[StoredChain] | None
    chain_likelihoods: list[float] = field(default_factory=list)
    has_settled: bool = False
    agree_in_likelihood: bool = False
    differing: dict[str, list[float]] = field(default_factory=dict)
    disputed: list[list[int]] = field(default_factory=list)
    disputed_count: int = 0
    branches: int = 0  # of the gene trees, whose error was fitted
    wrong_branches: float = 0
    error_terms: list[str] = field(default_factory=list)
    draw_counts: list[int] = field(default_factory=list)
    timed_families: int = 0  # whose lengths were used
    doubling_p_values: list[float] = field(default_factory=list)
    sampled_levels: list[list[int]] = field(default_factory=list)  # the slice that each node begins
    left_out: int = 0  # of the families, for want of memory or time

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> "Fitted":
        return cls(**{key: value for key, value in stored.items() if key in cls.__dataclass_fields__})

    def stored(self) -> dict[str, Any]:
        return dict(vars(self))


def _draws_for(fit: Fit, limits: Limits) -> int:
    """Their processes are all held at once, in a quarter of the memory."""
    room = limits.memory // 4 // (fit.outline.classes * A_PROCESS * fit.outline.slices.bytes)
    return min(max(_LEAST_DRAWS, _WORK_OF_THE_DRAWS // fit.shares.work), _MOST_DRAWS, room)


def _evenly(points: Sequence[Item], count: int) -> list[Item]:
    """Return so many, but at least one, evenly spaced from the last."""
    count = min(max(count, 1), len(points))
    return [points[-1 - number * len(points) // count] for number in range(count)]


def _seconds_to_go(fit: Fit, a_step: float, limits: Limits) -> float:
    """Guess what the rest of the fit and the expected events will take, from the seconds of one step."""
    rounds = max(fit.least_rounds, _USUAL_ROUNDS + len(fit.outline.slices) // 5)
    passes = _PASSES_A_DRAW * (_draws_for(fit, limits) + _LEAST_DRAWS) / len(fit.chains)
    return min(rounds * a_step, limits.seconds_left) + passes * a_step


def _make_rounds(
    fit: Fit,
    pool: Workers,
    limits: Limits,
    keep: Callable[[list[Chain]], None],
    report_time_left: Callable[[float], None],
) -> bool:
    """Return False if the fit was given up, because the study is vertical."""
    next_note, has_reported = monotonic() + _SECONDS_BETWEEN_NOTES, False
    while fit.goes_on(limits):
        began = monotonic()
        carried_out(fit.step(limits), pool)
        if carried_out(fit.finds_it_vertical(), pool):
            return False
        # The first round is not typical, but a long one cannot wait for the second.
        if not has_reported and (fit.rounds > 1 or monotonic() - began > _SECONDS_BETWEEN_NOTES / 2):
            report_time_left(_seconds_to_go(fit, monotonic() - began, limits))
            has_reported = True
        if (began := monotonic()) > next_note:
            keep(fit.chains)  # Long chains of a large tree take seconds to store.
            next_note = monotonic() + max(_SECONDS_BETWEEN_NOTES, 30 * (monotonic() - began))
    return True


def _resumable(chains: Sequence[StoredChain], held: Held, outline: Outline, memory: int) -> list[StoredChain]:
    """Return the chains that are for the families held, and whose slices still fit."""
    return [
        chain
        for chain in chains
        if len(chain["families"][0]) == len(held.families)
        and held.most_clades * Slices.of(outline.species.internal, chain["slices"]).bytes <= memory
    ]


def _named(rates: Reals) -> dict[str, float]:
    return {name: float(f"{rates[draw]:.4g}") for name, draw in _RATES.items()}


def _lengths(fitted: Fitted, best: Model) -> dict[str, Any] | None:
    if not best.clock:
        return None
    return {
        "families": fitted.timed_families,
        "spread": round(best.clock.spread, 3),
        "give_the_ages": best.clock.tells_ages,
    }


def _tree_error(fitted: Fitted, best: Model) -> dict[str, Any] | None:
    if not fitted.branches:
        return None
    return {
        "wrong_share": round(fitted.wrong_branches / fitted.branches, 4),
        "branches": fitted.branches,
        "coefficients": {name: round(float(best.tree_error[TERMS[name]]), 3) for name in fitted.error_terms},
    }


@dataclass(frozen=True)
class Estimator:
    """Fits one study. `missing` has the missing share of each species that has one."""

    given: Assumptions
    missing: Mapping[str, float]
    exact_trees: bool = False
    ignore_lengths: bool = False
    is_vertical: bool = False

    @cached_property
    def assumptions(self) -> Assumptions:
        return without_costs(self.given)

    @cached_property
    def _sampling(self) -> Sampling:
        species = self.assumptions.form(0).species
        return Sampling(tuple(self.missing.get(species.names[leaf], 0) for leaf in species.leaves))

    def model(self, stored: StoredModel) -> Model:
        return Model.of(stored, self.assumptions.form(0).species, self._sampling)

    def family(self, genes: Genes, limits: Limits) -> Family:
        family = Family.of(self.assumptions, genes, limits, self.exact_trees, self.is_vertical)
        return family if self.ignore_lengths else family.with_lengths(genes)

    def outline(self, held: Held, memory: int) -> Outline:
        form, families = self.assumptions.form(0), held.families
        sampling = self._sampling._replace(least_genes=least_genes(held.genes))
        slices = fitting_slices(form.species.internal, held.most_clades, memory)
        assert slices
        outline = Outline(
            form.species, form.dates, sampling, slices, self.assumptions.transfers, class_count(len(families))
        )._replace(is_vertical=self.is_vertical)
        if log_rates := [family.first_pace.log_rate for family in families if family.first_pace]:
            floor = floor_of([family.median_height for family in families])
            outline = outline._replace(floor=floor, usual_log_rate=fmean(log_rates))
        return outline

    def fit(
        self,
        held: Held,
        limits: Limits,
        seed: int,
        jobs: int,
        chains: Sequence[StoredChain] = (),
        keep: Callable[[list[Chain]], None] = lambda _: None,
        report_time_left: Callable[[float], None] = lambda _: None,
    ) -> Fitted | None:
        """Go on from stored `chains`. Returns None if the study needs an estimator that `is_vertical`.

        `keep` is given the chains now and then, and if the fit is stopped. Early on,
        `report_time_left` is given the seconds that the run may yet take.
        """
        if chains and chains[0]["is_vertical"] != self.is_vertical:
            return None
        own_limits = replace(limits, deadline=monotonic() + _FIT_SHARE * limits.seconds_left)
        outline, starts, families = self.outline(held, limits.memory), Starts(), held.families
        if chains := _resumable(chains, held, outline, limits.memory):
            outline = outline._replace(slices=Slices.of(outline.species.internal, chains[0]["slices"]))

        def in_time(slices: Slices, rounds: int) -> list[Family]:
            """Stored chains need all their families."""
            work = inf if chains else starts.work_within(own_limits, rounds, jobs)
            return afforded(families, slices, work)

        if pilot := pilot_stage(families, outline):
            with workers(jobs, families) as pool:
                starts = carried_out(after_stage(pilot, families, own_limits.halved(), seed), pool)
                families = in_time(pilot.outline.slices, _TIME_OVER_THAT_OF_NARROWING)
                families = carried_out(with_likely_trees(families, starts.points), pool)
        with workers(jobs, families) as pool:
            early_limits, stages = own_limits.halved(), early_stages(families, outline)
            for stage in [] if chains else stages:
                starts = carried_out(after_stage(stage, families, early_limits, seed, starts), pool)
            starts = Starts(has_dating=bool(stages)) if chains else starts
            fit = Fit(in_time(outline.slices, _LEAST_ROUNDS), outline, seed, starts)
            fit.chains = [Chain.of(chain, outline) for chain in chains]
            try:
                if not _make_rounds(fit, pool, own_limits, keep, report_time_left):
                    return None
            except KeyboardInterrupt:
                keep(fit.chains)
                raise
            return carried_out(self._result(fit, len(held.numbers), limits), pool)

    def _result(self, fit: Fit, families: int, limits: Limits) -> Work[Fitted]:
        """Pool the leading chains' samples."""
        chains, began, agreement = leading(fit.chains), monotonic(), Agreement.of(fit.chains)
        mean, shares = fit.mean_point()
        plain = Fitting(mean, (yield from fit.evaluate(mean, shares)))
        a_pass = monotonic() - began
        (doubled, (evidence, _, _)), p_values, was_cut_short = yield from with_doublings(
            fit, plain, limits, a_pass
        )
        best, affordable = doubled.model, limits.seconds_left / (_PASSES_A_DRAW * a_pass)
        each = round(min(_draws_for(fit, limits), affordable) / len(chains))
        chosen = [_evenly(chain.sampled_parameters, each) for chain in chains]
        points = [point for of_chain in chosen for point in of_chain]
        points = perturbed(points, mean, plain.weighing.evidence, fit.seed)
        draws = [point.model for point in carried_over(points, mean, doubled)]
        if (
            fit.is_dated and best.slices.are_wide
        ):  # The same short branches would lack any time in every draw.
            random = Random(fit.seed)
            draws = [draw.with_slices(len(best.slices), random.uniform(-0.5, 0.5)) for draw in draws]
        errors = evidence.errors
        places = np.sort([r.places for chain in chains for r in chain.samples], axis=0)
        skipped = len(places) // 20
        return Fitted(
            families=families,
            best=best.stored(),
            draws=[draw.stored() for draw in (draws if draws[1:] else [best])],
            converged=fit.is_done and agreement.converged and not was_cut_short,
            rounds=sum(len(chain.rounds) for chain in fit.chains),
            neighbours=order_probabilities(fit.rankings, best.ranking, [chain.rounds for chain in chains]),
            places=places[[skipped, -1 - skipped]].T.tolist(),
            chains=None if fit.is_done and not was_cut_short else [chain.stored() for chain in fit.chains],
            left_out=families - len(fit.families),
            chain_likelihoods=agreement.log_likelihoods,
            has_settled=fit.is_done and agreement.has_settled,
            agree_in_likelihood=agreement.in_likelihood,
            differing=agreement.differing,
            disputed=[list(pair) for pair in agreement.disputed[:MOST_DISPUTED]],
            disputed_count=len(agreement.disputed),
            branches=errors.branches,
            wrong_branches=errors.wrong,
            error_terms=[name for name, column in TERMS.items() if errors.curvature[column, column]],
            draw_counts=list(map(len, chosen)),
            timed_families=sum(bool(family.first_pace) for family in fit.families),
            doubling_p_values=p_values,
            sampled_levels=[
                sample.levels.tolist() for chain in chains for sample in _evenly(chain.samples, _SAMPLES_KEPT)
            ],
        )

    def cautions(self, families: int) -> list[str]:
        if families >= _FEW_FAMILIES or self.assumptions.dates.ages is not None:
            return []
        return [
            f"with fewer than {_FEW_FAMILIES} families, the dating is fitted to the very transfers that it "
            "judges, so probabilities come out too high. Give all your families at once, or a dated tree."
        ]

    def unsettled(self, fitted: Fitted) -> list[str]:
        """Return a sentence for each way in which the chains fall short of agreeing."""
        names, values, found = self.assumptions.form(0).species.names, fitted.chain_likelihoods, []
        if len(values) < 2:
            found.append("no chains were compared. Fit anew with --overwrite.")
        cure = " Raise or leave out --time-limit, and add --resume." if fitted.chains is not None else ""
        if not fitted.has_settled:
            found.append(f"the fit had not settled after {plural(fitted.rounds, 'round')}.{cure}")
        elif fitted.chains:
            found.append(f"the search for doubled genomes had not ended.{cure}")
        if not fitted.agree_in_likelihood:
            found.append(
                f"the chains ended {max(values) - min(values):,.1f} apart in log-likelihood. Those that lag "
                "are left out, but a better fit may exist."
            )
        found += [
            f"the chains found from {a:,.0f} to {b:,.0f} {name}." for name, (a, b) in fitted.differing.items()
        ]
        if fitted.disputed:
            count = fitted.disputed_count
            pairs = "at least " * (count >= MOST_DISPUTED) + plural(count, "pair")
            nodes = listing(dict.fromkeys(names[node] for pair in fitted.disputed for node in pair), 8)
            found.append(
                f"the chains are sure of opposite orders for {pairs} of "
                f"nodes, among {nodes}. The probabilities may miss further orders."
            )
        return found

    def event_counter(self, fitted: Fitted, memory: int, seed: int, histories: int = 0) -> EventCounter:
        models = map(self.model, fitted.draws)
        chains = [list(islice(models, count)) for count in fitted.draw_counts or [len(fitted.draws)]]
        dates = Dates.fixed(self.ages(fitted), not self.assumptions.dates.has_units)
        return EventCounter(
            self.assumptions,
            self.model(fitted.best),
            chains,
            dates,
            memory,
            not fitted.branches,
            seed,
            histories,
        )

    def highways(
        self, fitted: Fitted, found: Transfers, repeats: Mapping[Pair, float], families: Mapping[Pair, int]
    ) -> list[Highway]:
        """The arguments are those of `find_highways`, for the user's tree."""
        number, back = self.assumptions.form(0).number, self.assumptions.form(0).back
        highways = find_highways(
            renumbered(found, number),
            {(number[x], number[y]): count for (x, y), count in repeats.items()},
            {(number[x], number[y]): count for (x, y), count in families.items()},
            Background(self.model(fitted.best)),
        )
        return [pair._replace(donor=back[pair.donor], recipient=back[pair.recipient]) for pair in highways]

    def doubled_genomes(self, fitted: Fitted) -> list[DoubledGenome]:
        back, called = (
            self.assumptions.form(0).back,
            zip(self.model(fitted.best).doublings, fitted.doubling_p_values, strict=True),
        )
        found = [DoubledGenome(back[x.branch], round(x.retention, 3), float(f"{p:.3g}")) for x, p in called]
        return sorted(found, key=lambda doubling: doubling.p_value)

    def size_test(self, fitted: Fitted, duplications: Reals) -> SizeTest:
        return SizeTest(
            self.model(fitted.best), list(self.assumptions.form(0).number), fitted.families, duplications
        )

    def orders(self, fitted: Fitted) -> Iterator[tuple[int, int, float]]:
        """Earlier formats have no samples but the draws."""
        form, ranking = self.assumptions.form(0), fitted.best["ranking"]
        samples = fitted.sampled_levels or [self.model(draw).levels.tolist() for draw in fitted.draws]
        neighbours = dict(zip(pairwise(ranking), fitted.neighbours, strict=True))
        for older, younger, chance in sure_orders(form.species, form.dates, ranking, samples, neighbours):
            yield form.back[older], form.back[younger], chance

    def ages(self, fitted: Fitted) -> tuple[float, ...]:
        """Return the best dating of the user's tree. Without dates of theirs, the root has the age 1."""
        form, best = self.assumptions.form(0), self.model(fitted.best)
        ages = np.zeros(len(form.back))
        lengths = best.lengths[1:]
        if best.clock and best.clock.tells_ages:
            lengths = -np.diff([*best.clock.places, 0]) / best.clock.places[0]
        ages[list(best.ranking)] = np.cumsum(np.maximum(lengths[::-1], 1e-6))[::-1]
        if form.dates.calendar is not None:
            return form.ages_back(form.dates.calendar.closest(best.ranking, ages[: len(best.ranking)]))
        return self.assumptions.dates.ages or form.ages_back((ages / (ages[0] or 1)).round(9).tolist())

    def _nearness(self, fitted: Fitted) -> dict[str, float | None]:
        """Return the reach in the best dating's time, and what new sisters trade over a usual pair."""
        best = self.model(fitted.best)
        if not (best.nearness.boost and best.rates[:, EventType.SEND].any() and best.ranking[1:]):
            return {"reach": None, "nearness": None}
        own_ages, ages = (
            np.cumsum([0, *best.lengths[:0:-1]]),
            np.sort([0, *self.ages(fitted)[: len(best.ranking)]]),
        )
        reach = np.interp(best.nearness.reach, own_ages, ages) * max(best.nearness.reach, 1)
        factor = best.nearness.weights(np.array([[best.distances[-1, 0], 0]]))[0, 1]
        return {"reach": float(f"{reach:.3g}"), "nearness": float(f"{factor:.3g}")}

    def summary(self, fitted: Fitted) -> dict[str, Any]:
        """Return the content of estimate.json, as far as the fit alone gives it."""
        names, best = self.assumptions.form(0).species.names, self.model(fitted.best)
        rates = best.mean_rates / (self.ages(fitted)[0] or 1)
        origins = best.origins / best.origins.sum()
        return {
            "format": 1,
            "converged": fitted.converged,
            "unsettled": self.unsettled(fitted),
            "chain_log_likelihoods": [round(value, 2) for value in fitted.chain_likelihoods],
            "disputed_orders": [[names[node] for node in pair] for pair in fitted.disputed],
            "families": fitted.families,
            "families_fitted": fitted.families - fitted.left_out,
            "least_genes": best.sampling.least_genes,
            "rounds": fitted.rounds,
            "slices": len(best.slices),
            "datings_averaged": len(fitted.draws),
            "rates": _named(best.weights @ rates),
            "rate_classes": [
                {"share": round(share, 4), **_named(of_class)}
                for share, of_class in zip(best.weights.tolist(), rates, strict=True)
            ],
            **self._nearness(fitted),
            "origin_at_root": round(float(origins[0, 0]), 4),
            "origin_outside": round(float(origins[:, 1].sum()), 4),
            "sorting": dict(zip(names, best.sorting.round(4).tolist(), strict=False)) or None,
            "tree_error": _tree_error(fitted, best),
            "lengths": _lengths(fitted, best),
            "ranking": [names[node] for node in best.ranking],
            "neighbours": [
                {"older": names[older], "younger": names[younger], "probability": chance and round(chance, 3)}
                for (older, younger), chance in zip(pairwise(best.ranking), fitted.neighbours, strict=True)
                if not self.assumptions.form(0).dates.ties(older, younger)
            ],
        }
