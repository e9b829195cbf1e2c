"""The log posterior: its slopes, the steps that raise it, and when its chains have converged."""

import json
from dataclasses import replace
from itertools import pairwise, permutations
from pathlib import Path
from random import Random

import numpy as np
import pytest
from helpers import parse, problem_of, random_newick, random_ranking
from sum_cases import usual_point

from ilpdtl.exact.graphs import Assumptions
from ilpdtl.exact.problem import Limits
from ilpdtl.inputs.reader import Reader, ReadOptions
from ilpdtl.likelihood import evidence, fit, posterior
from ilpdtl.likelihood.chains import Agreement, Chain, Round, leading
from ilpdtl.likelihood.estimator import Estimator
from ilpdtl.likelihood.evidence import Traits, classify, weigh
from ilpdtl.likelihood.fit import Fit
from ilpdtl.likelihood.held import Held
from ilpdtl.likelihood.parameters import PARAMETERS, Parameters
from ilpdtl.likelihood.slices import Slices
from ilpdtl.model.costs import Costs
from ilpdtl.parallel.tasks import carried_out, workers
from ilpdtl.read.notes import Notes
from ilpdtl.read.tables.table import Line


def study(seed, count=4, dated=False, ages=(), is_vertical=False):
    """Families with lengths and supports on seven species, and their outline in two classes."""
    random, names = Random(seed), [f"S{i}" for i in range(7)]
    species = "(((S0:1,S1:1):2,(S2:2,S3:2):1):2,((S4:1.5,S5:1.5):2.5,S6:4):1);"
    rows = [Line("ages", row.split()) for row in ages]
    reader = Reader(parse(species), ReadOptions(dated=dated), Notes(), (), rows)
    estimator, families = (
        Estimator(
            Assumptions(reader.species, Costs.of(), reader.dates), {"S1": 0.2}, is_vertical=is_vertical
        ),
        [],
    )
    for _ in range(count):
        tree = random_newick([f"{random.choice(names)}_{i}" for i in range(random.randint(4, 7))], random)
        marks = (f"{random.randint(30, 99) if a == ')' else ''}:{random.uniform(0.05, 1):.2f}" for a in tree)
        tree = "".join(a + mark * (b in ",)") for (a, b), mark in zip(pairwise(tree), marks, strict=False))
        families.append(estimator.family(reader.gene_tree(parse(tree + ";")), Limits()))
    return families, estimator.outline(Held.of(enumerate(families), 2**30), 2**30)._replace(classes=2)


def log_posterior(families, point):
    return classify(families, point.paces, point.model)[0].sum() + posterior.log_prior(point)


def evidence_at(families, point):
    shares = classify(families, point.paces, point.model)[1]
    return weigh(families, Traits(shares, point.paces), point.model).evidence


def random_point(seed):
    """By the seed, it has wide slices, known ages, doublings, rates beyond their limit, or sorting."""
    families, outline = study(
        seed, ages=["S0+S6 100 100", "S0+S1 10 11", "S4+S6 70 70"] * (seed == 1), is_vertical=seed == 5
    )
    doublings = ((2, 2), (8, 5)) * (seed in (2, 3))
    outline = outline._replace(slices=Slices.of(6, 4 if seed == 2 else None), doublings=doublings)
    ranking = fit.Rankings(outline.species, outline.dates).nearest(
        random_ranking(outline.species, Random(seed))
    )
    first, random = (
        Parameters.first(outline, ranking, [f.first_pace.log_rate for f in families]),
        np.random.default_rng(seed),
    )
    values = {name: x + random.uniform(-0.4, 0, x.shape) for name, x in first.values.items()}
    values["rates"][4] += 1.1 * (seed == 4)
    values["sorting"] += 4
    return families, first.with_values(values)


@pytest.mark.parametrize("number", range(6))
def test_the_gradient_equals_finite_differences(number, monkeypatch):
    monkeypatch.setattr(evidence, "LEAST_TERM", 0)
    monkeypatch.setattr(evidence, "LEAST_SHARE", 0)
    families, point = random_point(number)
    parts = [part(point).slopes for part in posterior.stand_ins(point, evidence_at(families, point))]
    random = np.random.default_rng(number)
    assert set(PARAMETERS) - set(point.free) <= {"trends"}
    for name in point.free:
        values = point.values[name]
        slopes = sum(part.get(name, 0) for part in parts) + PARAMETERS[name].prior(values)[1]
        step = random.uniform(-2e-3, 2e-3, values.shape)
        up, down = (log_posterior(families, point.with_values({name: values + x})) for x in (step, -step))
        assert (up - down) / 2 == pytest.approx((slopes * step).sum(), rel=0.01, abs=2e-5), name


@pytest.mark.parametrize("number", range(6))
def test_the_stand_in_has_the_slopes_of_its_own_value_away_from_the_evidence(number):
    families, before = random_point(number)
    found, random = evidence_at(families, before), np.random.default_rng(number)
    point = before.with_values({k: x + random.uniform(-0.2, 0, x.shape) for k, x in before.values.items()})
    for part in posterior.stand_ins(before, found):
        for name, slopes in part(point).slopes.items():
            step = random.uniform(-1e-5, 1e-5, point.values[name].shape)
            up, down = (part(point.with_values({name: point.values[name] + x})).value for x in (step, -step))
            assert (up - down) / 2 == pytest.approx((slopes * step).sum(), rel=1e-3, abs=1e-10), name


@pytest.mark.parametrize("number", range(6))
def test_a_step_raises_the_posterior(number):
    families, point = random_point(number)
    better = posterior.improved(point, evidence_at(families, point))
    assert log_posterior(families, better) > log_posterior(families, point) + 1


@pytest.mark.parametrize("stretch", [1, 4])
def test_no_accepted_step_lowers_the_posterior_under_a_fixed_dating(stretch, monkeypatch):
    monkeypatch.setattr(fit, "SCHEDULE", fit.Schedule(rounds_before_pooling=99))
    monkeypatch.setattr(fit, "improved", lambda x, found: x.moved(stretch, x, posterior.improved(x, found)))
    families, outline = study(1, count=8, dated=True)
    chains, values, refused = fit.Fit(families, outline, 1), [], 0
    chains.wanted_chains = 1
    with workers(1, families) as pool:
        for _ in range(20):
            before = chains.chains[0].accepted if chains.chains else None
            carried_out(chains.step(Limits()), pool)
            values.append(log_posterior(families, chains.chains[0].accepted))
            refused += chains.chains[0].accepted is before
    assert min(np.diff(values)) > -1e-3 and values[-1] > values[0] + 10
    assert [r.log_posterior for r in chains.chains[0].rounds] == pytest.approx(values, abs=1e-2)
    assert refused or stretch == 1


def chain_of(log_posteriors, ranking=(0, 1, 2), totals=None):
    point = usual_point(problem_of("((A,B),(C,D));", "A_1;").species, ranking)
    each = zip(log_posteriors, totals or [(50, 200, 100)] * len(log_posteriors), strict=True)
    return Chain(
        point,
        point,
        point,
        np.ones((1, 1)),
        np.zeros(1),
        rounds=[Round.at(point, (x, x, t), {}) for x, t in each],
    )


FLAT = [-1000, -1001] * 30


def test_converged_means_that_two_chains_agree():
    one = chain_of(FLAT)
    assert Agreement.of([one, chain_of([x - 1 for x in FLAT])]).converged
    assert not Agreement.of([one]).converged
    assert not Agreement.of([one, chain_of([x - 48 for x in FLAT])]).in_likelihood
    for chains in permutations([one, chain_of(FLAT, (0, 2, 1))]):
        assert Agreement.of(chains).disputed == [(1, 2)] and not Agreement.of(chains).converged


def test_a_chain_that_lags_far_behind_is_left_out():
    best, close, poor = (chain_of([x - lag for x in FLAT]) for lag in (0, 2, 48))
    assert [chain.log_likelihood for chain in leading([poor, close, best])] == [-1002.5, -1000.5]


@pytest.mark.parametrize(("gain", "apart"), [(100, 500), (1, 0)])
def test_chains_that_climb_again_after_a_plateau_have_not_converged(gain, apart):
    values = [*FLAT[:24], *(-1000 + gain * number for number in range(36))]
    agreement = Agreement.of([chain_of(values), chain_of([x - apart for x in values])])
    assert not agreement.has_settled and not agreement.converged


def test_a_late_climb_does_not_excuse_chains_that_are_far_apart():
    values = [-3000] * 33 + [-1000] * 27
    agreement = Agreement.of([chain_of(values), chain_of([x - 500 for x in values])])
    assert agreement.has_settled and not agreement.converged


def test_chains_whose_totals_drift_or_differ_have_not_converged():
    drifting = chain_of(FLAT, totals=[(50, 200, 70 + number) for number in range(60)])
    assert not Agreement.of([drifting, drifting]).has_settled
    agreement = Agreement.of([chain_of(FLAT, totals=[(50, 200, root)] * 60) for root in (72, 108)])
    assert agreement.differing == {"genes at the root": [72, 108]} and not agreement.converged


@pytest.mark.parametrize(("disputed", "rounds"), [(0, 24), (3, 36), (100, 24)])
def test_settled_chains_go_on_only_for_disputes_that_they_may_resolve(disputed, rounds, monkeypatch):
    monkeypatch.setattr("ilpdtl.likelihood.chains._disputed", lambda _: [(1, 2)] * disputed)
    running = Fit(*study(1, dated=True), 1)
    for made in range(1, 60):
        running.chains = [chain_of(FLAT[:made])] * 2
        assert running.is_done == (made >= rounds)


@pytest.mark.slow
def test_chains_that_disagree_are_pooled_and_named(run, write, monkeypatch):
    start, rankings = fit.Fit._start, iter([(0, 1, 2), (0, 2, 1)])
    monkeypatch.setattr(fit, "SCHEDULE", fit.Schedule(most_chains=2, most_rounds=40))
    monkeypatch.setattr(fit.Fit, "_start", lambda *both: replace(start(*both), ranking=next(rankings)))
    monkeypatch.setattr("ilpdtl.likelihood.orders.resampled_log_odds", lambda gains, _: 0 * gains - 50)
    files = "-s", write("s", "((A,B)x,(C,D)y)r;"), "-g", write("g", "((A_1,B_1),(C_1,D_1));")
    said = run("estimate", *files, "-o", "out").stdout
    found = json.loads(Path("out/estimate.json").read_text())
    assert not found["converged"] and sorted(*found["disputed_orders"]) == ["x", "y"]
    assert found["neighbours"][1]["probability"] == 0.5
    assert all("opposite orders for 1 pair" in text for text in (said, Path("out/report.html").read_text()))


def test_families_in_drawn_classes_give_on_average_what_all_classes_give(monkeypatch):
    monkeypatch.setattr(evidence, "LEAST_SHARE", 0)
    families, outline = study(1, count=36)
    fit = Fit(families, outline, 1)
    with workers(1, families) as pool:
        start = carried_out(fit.first_point(Limits()), pool)
        shares = classify(families, start.paces, start.model)[1]
        exact = carried_out(fit.evaluate(start, shares), pool)
        drawn = [carried_out(fit.evaluate_in_turn(start, shares, rounds=n), pool) for n in range(60)]
    sizes = np.array([[counts.families for counts in x.evidence.counts] for x in drawn])
    assert sizes.std(axis=0).min() > 0.1
    assert sizes.mean(axis=0) == pytest.approx(exact.shares.sum(axis=0), abs=0.7)
    assert np.mean([x.evidence.totals for x in drawn], axis=0) == pytest.approx(
        exact.evidence.totals, rel=0.02
    )
    assert all(x.log_likelihoods == pytest.approx(exact.log_likelihoods, abs=1e-3) for x in drawn)
