"""Wide slices, and the shortcuts of a large study."""

import json
import re
import tracemalloc
from collections import Counter
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from random import Random

import numpy as np
import pytest
from helpers import contents, problem_of, random_newick, random_ranking, table
from sum_cases import random_case, usual_point

from ilpdtl.dating.descent import Rankings
from ilpdtl.kernels.expected_events import Expected
from ilpdtl.kernels.sums import Sums
from ilpdtl.likelihood import fit, orders, slices
from ilpdtl.likelihood.chains import Agreement, Chain, Round, order_probabilities
from ilpdtl.likelihood.parameters import Parameters
from ilpdtl.likelihood.slices import Slices, fitting_slices
from ilpdtl.model.known_dates import Dates

SIMULATED = "-s", "sim/species.nwk", "-g", "sim/genes"
RATES = "--dup-rate", 0.0005, "--transfer-rate", 0.001, "--loss-rate", 0.001


def fit_in(folder):
    return json.loads(Path(folder, "estimate.json").read_text())


def f1_in(folder):
    def keyed(row):
        return row["family"], row["donor"], row["recipient"]

    true = Counter(map(keyed, table("sim/transfers.tsv")))
    found = +Counter({keyed(row): round(float(row["expected"])) for row in table(f"{folder}/transfers.tsv")})
    return 2 * (true & found).total() / (true.total() + found.total())


def first_point(count, seed):
    random = Random(seed)
    species = problem_of(random_newick([f"S{i}" for i in range(count)], random), "S1_1;").species
    return usual_point(species, random_ranking(species, random), 16)


@pytest.mark.parametrize("internal", [16, 17, 40, 99, 999, 19_999])
@pytest.mark.parametrize("offset", [-0.5, 0, 0.5])
def test_wide_slices_run_one_way_and_keep_the_trees_length(internal, offset):
    found, lengths = Slices.of(internal, 16, offset), np.random.default_rng(1).uniform(size=internal + 1)
    assert len(found) == 16 and found.cuts[:2] == (0, 1) and found.cuts[-1] == internal
    assert min(np.diff(found.cuts)) >= 1 and found.lumped(lengths)[0] == lengths[0]
    assert found.lumped(lengths).sum() == pytest.approx(lengths.sum())
    assert found.lumped(lengths) @ found.lanes == pytest.approx(lengths @ np.arange(1, internal + 2))


def test_the_memory_chooses_the_slices():
    counts = [fitting_slices(99, 1000, megabytes * 2**20) for megabytes in (200, 60, 32, 1)]
    assert [len(counts[0]), len(counts[1]), counts[3]] == [100, 32, None] and 16 <= len(counts[2]) < 32
    assert len(fitting_slices(999, 10, 2**40)) == 32


def test_shifts_find_the_order_that_their_odds_point_to():
    model, random = first_point(200, 1).model, Random(1)
    rankings = Rankings(model.species, Dates())
    wanted = replace(model, ranking=tuple(random_ranking(model.species, random))).levels
    before = np.mean(model.levels == wanted)
    for number in range(80):
        tried, nodes = orders.slices_to_try(rankings, model, number), list(model.ranking)
        levels = model.slices.levels
        towards = np.where(np.isin(levels, tried), 1, -1) * np.sign(wanted[nodes] - levels)
        log_odds = np.where(towards > 0, 8.0, -8.0)
        ranking = orders.drawn_ranking(rankings, model, orders.Moves(tried, log_odds, log_odds), random)
        model = replace(model, ranking=ranking)
        assert all(model.places[model.species.parent[x]] < model.places[x] for x in ranking[1:])
    assert before < 0.5 and np.mean(model.levels == wanted) > 0.85


def test_the_order_within_a_wide_slice_is_neither_sure_nor_disputed():
    point = first_point(60, 2)
    *older, a, b = point.ranking
    assert point.model.species.parent[b] != a
    points = point, replace(point, ranking=(*older, b, a))
    chains = [
        Chain(x, x, x, np.ones((1, 1)), np.zeros(1), rounds=[Round.at(x, (-9, -9, [1] * 3), {})] * 30)
        for x in points
    ]
    assert Agreement.of(chains).converged
    rankings = Rankings(point.model.species, Dates())
    assert order_probabilities(rankings, point.ranking, [[Round.at(point, (0, 0, ()), {})] * 30])[-1] == 0.5


@pytest.mark.slow
def test_little_memory_brings_wide_slices_which_are_stated_and_cost_little(run, monkeypatch):
    monkeypatch.setattr(fit, "SCHEDULE", fit.Schedule(most_chains=2, most_rounds=24))
    run("simulate", "-o", "sim", "--species-count", 50, "--families", 12, *RATES)
    said = {
        name: run("estimate", *SIMULATED, "--histories", 2, "-o", name, *options).stdout
        for name, options in (("narrow", []), ("wide", ["--memory", 6]))
    }
    count = fit_in("wide")["slices"]
    assert 16 <= count <= 32 and fit_in("narrow")["slices"] == 50 and "slices" not in said["narrow"]
    for text in (said["wide"], *(Path("wide", name).read_text() for name in ("report.html", "methods.txt"))):
        assert f"{count} slices" in text
    assert f1_in("wide") >= f1_in("narrow") - 0.1 > 0.6
    run("verify", "wide/likeliest/recphyloxml", "wide/histories")


@pytest.mark.parametrize("command", ["estimate", "root"])
@pytest.mark.slow
def test_a_resumed_fit_keeps_its_slices(run, command, monkeypatch):
    monkeypatch.setattr(slices, "ALL_NARROW", 5)
    monkeypatch.setattr(slices, "MOST_WIDE", 6)
    monkeypatch.setattr(slices, "LEAST_WIDE", 6)
    monkeypatch.setattr(fit, "SCHEDULE", fit.Schedule(most_chains=2, long_chain=30))
    run("simulate", "-o", "sim", "--species-count", 9, "--families", 10, *RATES)
    words = command, *SIMULATED, "--formats", "none", "-o", "out"
    assert "6 slices stand for the 8 speciations" in run(*words, "--time-limit", 1e-9).stdout
    monkeypatch.setattr(slices, "ALL_NARROW", 128)
    assert "6 slices stand" in run(*words, "--resume").stdout
    assert json.loads(Path("out", f"{command}.json").read_text())["slices"] == 6


@pytest.mark.parametrize("dates", [["--dated"], ["--ages", "ages"]])
@pytest.mark.slow
def test_wide_slices_keep_the_users_dates(run, write, dates, monkeypatch):
    monkeypatch.setattr(slices, "ALL_NARROW", 5)
    monkeypatch.setattr(slices, "MOST_WIDE", 16)
    monkeypatch.setattr(fit, "SCHEDULE", fit.Schedule(most_chains=2, most_rounds=14))
    run("simulate", "-o", "sim", "--species-count", 40, "--families", 6, *RATES)
    run("estimate", *SIMULATED, "--dated", "--time-limit", 1e-9, "--formats", "none", "-o", "true")
    true = fit_in("true")["ranking"]
    write("ages", f"{true[0]} 100 100\n{true[20]} 50 60\n{true[-1]} - 1\n{true[-2]} - 1\n")
    run("estimate", *SIMULATED, *dates, "--formats", "none", "-o", "out")
    found = fit_in("out")["ranking"]
    assert found == true if dates == ["--dated"] else found.index(true[20]) < found.index(true[-1])
    assert fit_in("out")["slices"] == 16 and f1_in("out") > 0.5


@pytest.mark.slow
def test_early_stages_are_the_same_for_any_jobs_and_are_not_needed_to_resume(run, monkeypatch):
    early = {"large_work": 0, "early_genes": 0, "early_families": 4, "early_slices": 6, "early_rounds": 8}
    schedule = fit.Schedule(most_chains=2, most_rounds=16, rehearsal_rounds=3, **early)
    monkeypatch.setattr(fit, "SCHEDULE", schedule)
    run("simulate", "-o", "sim", "--species-count", 10, "--families", 24, *RATES)
    words, step, sizes = ("estimate", *SIMULATED, "--formats", "none", "-o"), fit.Fit.step, []
    run(*words, "one")
    run(*words, "two", "--jobs", 2)

    def stopping(self, limits):
        sizes.append(len(self.families))
        if sizes.count(24) == 11:  # The pilot has made eight of these.
            raise KeyboardInterrupt
        return step(self, limits)

    monkeypatch.setattr(fit.Fit, "step", stopping)
    run(*words, "stopped", code=130)
    run(*words, "stopped", "--resume")
    assert (sizes.count(4), sizes.count(12)) == (8, 8 + 3)
    assert contents("one") == contents("two") == contents("stopped") and f1_in("one") > 0.7
    state = json.loads(Path("one/state/estimate.json").read_text())
    first, second = (state["draws"][place] for place in (0, state["draw_counts"][0]))
    assert all(first[key] != second[key] for key in ("rates", "lengths", "branch_factors"))


@pytest.mark.slow
def test_the_full_fit_of_a_very_large_study_goes_on_from_a_rehearsal(run, monkeypatch):
    early = {"large_work": 0, "early_genes": 0, "early_families": 4, "early_slices": 6, "early_rounds": 8}
    monkeypatch.setattr(
        fit, "SCHEDULE", fit.Schedule(most_chains=2, most_rounds=4, speed_of_a_rehearsal=1.1, **early)
    )
    monkeypatch.setattr(fit, "MOST_WIDE", 8)
    run("simulate", "-o", "sim", "--species-count", 10, "--families", 60, *RATES)
    step, rounds = fit.Fit.step, []

    def noting(self, limits):
        yield from step(self, limits)
        rounds.append(((len(self.families), len(self.outline.slices)), self.chains[0]))

    monkeypatch.setattr(fit.Fit, "step", noting)
    run("estimate", *SIMULATED, "--formats", "none", "--exact-trees", "--ignore-lengths", "-o", "out")
    stages = [stage for stage, _ in rounds]
    assert list(dict.fromkeys(stages)) == [(60, 6), (4, 6), (12, 6), (12, 8), (60, 8), (60, 10)]
    assert stages.count((60, 8)) < fit.SCHEDULE.rehearsal_rounds
    rehearsed, first = rounds[-5][1].trial, rounds[-4][1].accepted
    assert first.ranking == rehearsed.ranking and first.values["branch_factors"].any()
    assert (first.values["branch_factors"] == rehearsed.values["branch_factors"]).all()
    assert f1_in("out") > 0.68


def test_narrow_slices_begin_with_most_time_where_the_wide_ones_had_it():
    wide = first_point(60, 1)
    outline = wide.outline._replace(slices=Slices.of(59))
    lengths = Parameters.first(outline, wide.ranking).taking(wide, keeps_dating=True).model.lengths
    between = np.delete(np.arange(60), wide.model.slices.cuts)
    assert lengths[between] == pytest.approx(0.3 * wide.model.lengths[between])
    assert wide.model.slices.lumped(lengths) == pytest.approx(wide.model.spans)


@pytest.mark.parametrize("seed", range(3))
def test_rounding_small_transfers_at_random_moves_no_count_far(seed):
    family, model = random_case(seed, (30, 40) if seed else (400, 400), (20, 30), busy=0.5)
    sums, nodes = Sums(), len(model.species.names)
    sums.start(model.processes[0].sliced)
    family.under(model, family.first_pace).fill(sums)
    sums.tally()
    exact, rounded = Expected(nodes, 1), Expected(nodes, 1, 5e-5)
    exact.add(sums)
    rounded.add(sums)
    assert 0 < abs(rounded.pairs - exact.pairs).max() < 4e-3
    for axis in (0, 1):
        assert rounded.pairs.sum(axis=axis) == pytest.approx(exact.pairs.sum(axis=axis), abs=1e-2)


@pytest.mark.slow
def test_no_table_of_nodes_by_nodes_is_made(run, write):
    """One would take 300 MB here."""
    random, names = Random(1), [f"S{i}" for i in range(3100)]
    genes = (random_newick([f"{x}_1" for x in random.sample(names, 8)], random) for _ in range(3))
    files = "-s", write("s", random_newick(names, random)), "-g", write("g", "\n".join(genes))
    import_module("ilpdtl.commands.estimate")
    tracemalloc.start()
    try:
        run(
            "estimate",
            *files,
            "--memory",
            150,
            "--time-limit",
            0.01,
            "-j",
            1,
            "--formats",
            "none",
            "-o",
            "out",
        )
        assert tracemalloc.get_traced_memory()[1] < 150 * 2**20
    finally:
        tracemalloc.stop()
    assert {row["status"] for row in table("out/summary.tsv")} == {"estimated"}


@pytest.mark.parametrize("command", ["estimate", "root"])
def test_a_species_tree_beyond_the_memory_is_refused_with_what_it_needs(run, write, command):
    files = "-s", write("s", random_newick([f"S{i}" for i in range(1000)], Random(1)))
    said = run(command, *files, "-g", write("g", "(S1_1,S2_1);"), "--memory", 5, "-o", "out", code=1).stderr
    assert re.search(r"1,000 species need at least \d+ MB. Raise --memory", said) and not Path("out").exists()
