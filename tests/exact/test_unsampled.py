"""Transfers through unsampled lineages: the optimum, and each file that shows one."""

import json
import re
from dataclasses import replace
from itertools import count
from pathlib import Path
from random import Random

import pytest
import twins
from helpers import (
    COSTS,
    DATA,
    ODD_COSTS,
    costs_of,
    independent_checker,
    leave_no_room,
    needs_shared,
    problem_of,
    random_newick,
    random_pairs,
    random_problem,
    small_cases,
    table,
)
from phylox import DiNetwork

import ilpdtl
from ilpdtl.exact.engine import solve
from ilpdtl.exact.settings import Settings
from ilpdtl.model.errors import InvalidHistory
from ilpdtl.model.history import ages_of_ranking
from ilpdtl.model.known_dates import Dates
from ilpdtl.model.validate import validate

METHODS = ("auto", "ilp", "brute-force")
# D_2 is the sister of a whole clade that D belongs to, so it left before that clade split.
SPECIES, GENES = "(((A,B),(C,D)),E);", "((((A_1,B_1),(C_1,D_1)),D_2),E_1);"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", small_cases("unsampled"))
def test_reference_cases(case, method):
    result = ilpdtl.reconcile(
        case["species"], case["genes"][0], **costs_of(case), unsampled=True, method=method
    )
    assert (result.status, result.cost) == ("optimal", case["cost"])
    (verdict,) = ilpdtl.verify(result.to_recphyloxml(), **costs_of(case), unsampled=True)
    assert (verdict.valid, verdict.cost) == (True, case["cost"])


@needs_shared
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", small_cases("unsampled"))
def test_the_independent_checker_accepts_them(tmp_path, case, method):
    result = ilpdtl.reconcile(
        case["species"], case["genes"][0], **costs_of(case), unsampled=True, method=method
    )
    (tmp_path / "h").write_text(result.to_recphyloxml())
    _, (history,) = independent_checker().check(str(tmp_path / "h"), unsampled=True)
    assert history.cost(*case["costs"]) == case["cost"]


@pytest.mark.parametrize("seed", range(100))
def test_every_method_equals_the_plain_search_which_has_forks_too(seed):
    problem = random_problem(seed, (1, 6), (1, 12), COSTS + ODD_COSTS, reroot=seed % 5 == 0, unsampled=True)
    pairs = random_pairs(problem.species, Random(seed), seed % 3)
    problem = replace(problem, dates=Dates(tuple(pairs)))
    cost = min(twins.dated_cost(problem, ages_of_ranking(r)) for r in twins.rankings(problem.species, pairs))
    direct = solve(replace(problem, unsampled=False), Settings()).cost
    for method in METHODS:
        solution = solve(problem, Settings(method))
        assert (solution.status, solution.cost) == ("optimal", cost)
        assert solution.undated_cost <= cost <= direct
        assert problem.jumps_are_free or solution.history.uses_unsampled == (cost < direct)


@pytest.mark.parametrize("forms", [[], ["table"], ["table", "sweep"]])
@pytest.mark.slow
def test_branching_equals_brute_force(monkeypatch, forms):
    problems = [
        random_problem(seed, (7, 9), (40, 90), reroot=seed % 10 == 0, unsampled=True) for seed in range(80)
    ]
    costs = [solve(problem, Settings("brute-force")).cost for problem in problems]
    leave_no_room(monkeypatch, *forms)
    solutions = [solve(problem, Settings()) for problem in problems]
    assert [(s.status, s.cost) for s in solutions] == [("optimal", cost) for cost in costs]
    assert sum(solution.settled_by == "branching" for solution in solutions) >= 2


@pytest.mark.parametrize("seed", range(20))
def test_age_ranges(seed):
    random = Random(seed)
    genes = random_newick([f"{random.choice('ABCDEF')}_{i}" for i in range(14)], random)
    ranges = {"r": (4, 4)} | {name: random.choice([(2, 2), (1, 2), (2, 3)]) for name in "ac"}
    rows = [(name, *bounds) for name, bounds in ranges.items()]
    problem = problem_of("(((A,B)a,(C,D)c)x,(E,F)e)r;", genes, ages=rows, unsampled=True)
    datings = twins.grid_datings(
        problem.species, {}, {problem.species.index[n]: b for n, b in ranges.items()}, 4
    )
    cost = min(twins.dated_cost(problem, ages) for ages in datings)
    assert [solve(problem, Settings(method)).cost for method in METHODS[:2]] == [cost, cost]


@pytest.mark.parametrize("seed", range(40))
def test_a_direct_and_a_late_form_of_one_transfer_count_once(seed):
    problem = random_problem(
        seed, (2, 5), (2, 5), [(2, 3, 1), (1, 1, 1), (2, 1, 1), (1, 2, 0)], unsampled=True
    )
    solution = solve(problem, Settings(support=True))
    assert solution.optimal_histories == len(
        twins.histories_within(problem, solution.history.ages, solution.cost)
    )


def test_the_validator_refuses_an_arrival_that_is_early_or_not_allowed():
    problem = problem_of(SPECIES, GENES, unsampled=True)
    history = solve(problem, Settings()).history
    with pytest.raises(InvalidHistory, match="unsampled lineages, which were ruled out"):
        validate(history, problem.clades, problem.dates, True)
    ((source, arrival),) = history.transfers()
    for age in (source.age, history.ages[history.species.parent[arrival.branch]], 0):
        arrival.arrival = age
        with pytest.raises(InvalidHistory, match="cannot happen"):
            validate(history, problem.clades, problem.dates, True, unsampled=True)


def test_the_files_show_a_late_arrival_and_verify_explains_it(run, write):
    files = "-s", write("s", SPECIES), "-g", write("g", GENES)
    run("reconcile", *files, "--unsampled", "--formats", "recphyloxml,sylvx,enewick,svg,maxtic", "-o", "out")
    (row,) = (row for row in table("out/events.tsv") if row["kind"] == "transfer")
    assert (row["branch"], row["recipient"], table("out/summary.tsv")[0]["cost"]) == ("n2", "D", "3")
    assert float(row["time"]) > 3 > float(row["arrival"])
    assert "through unsampled species" in Path("out/svg/g.svg").read_text()
    assert f",D) [{row['arrival'][:8]}" in Path("out/sylvx/g.mr").read_text()
    lengths = re.findall(r"[(,]#LGT1:([\d.]+)", Path("out/enewick/g.enewick").read_text())
    assert [float(length) for length in lengths] == pytest.approx(
        [float(row["time"]) - float(row["arrival"])]
    )
    history = "out/recphyloxml/g.recphyloxml"
    assert "With unsampled lineages it is possible: add --unsampled." in run("verify", history, code=1).stdout
    assert "valid: 0 duplications, 1 transfer" in run("verify", history, "--unsampled").stdout
    assert "through unsampled species" in run("convert", history, "--to", "svg").stdout
    unmarked = write("other", re.sub("<!--.*-->", "", Path(history).read_text()))
    assert "add --unsampled" in run("convert", unmarked, "--to", "svg", code=1).stderr
    run("convert", unmarked, "--to", "svg", "--unsampled")
    backwards = DATA / "impossible.recphyloxml"
    assert "Unsampled lineages would not explain it." in run("verify", backwards, code=1).stdout
    assert "IMPOSSIBLE IN TIME" in run("verify", backwards, "--unsampled", code=1).stdout
    assert (
        "has no unsampled"
        in run("reconcile", *files, "--unsampled", "--method", "paper", "-o", "p", code=1).stderr
    )


SIMULATED = (
    "--species-count",
    6,
    "--families",
    12,
    "--transfer-rate",
    0.004,
    "--sampled",
    0.3,
    "--replacing",
    0.5,
)


def test_true_histories_with_forks_go_through_every_format(run):
    run("simulate", "-o", "sim", *SIMULATED)
    run("verify", "sim/recphyloxml", "--unsampled", "--joint")
    run("reconcile", "-s", "sim/species.nwk", "-g", "sim/genes", "--dated", "--unsampled", "-o", "out")
    forks, true = 0, table("sim/transfers.tsv")
    for truth, found in zip(table("sim/truth.tsv"), table("out/summary.tsv"), strict=True):
        path = f"sim/recphyloxml/{truth['family']}.recphyloxml"
        assert int(found["cost"]) <= ilpdtl.verify(path, unsampled=True)[0].cost
        for target in ("events", "recphyloxml", "enewick", "sylvx", "svg", "trees"):
            run("convert", path, "--unsampled", "--to", target, "-o", target)
        rows = table("events")
        forks += sum(row["kind"] == "fork" for row in rows)
        transfers = [(row["branch"], row["recipient"]) for row in rows if row["kind"] == "transfer"]
        assert transfers == [
            (row["donor"], row["recipient"]) for row in true if row["family"] == truth["family"]
        ]
        assert (
            len(transfers)
            == int(truth["transfers"])
            == ilpdtl.verify("recphyloxml", unsampled=True)[0].transfers
        )
        network = DiNetwork.from_newick(re.sub("#LGT", "#H", Path("enewick").read_text()))
        assert network.reticulation_number == len(transfers)
    assert forks > 3


@needs_shared
def test_the_independent_checker_accepts_true_histories_with_forks(run):
    run("simulate", "-o", "sim", *SIMULATED)
    for truth in table("sim/truth.tsv"):
        _, (history,) = independent_checker().check(f"sim/recphyloxml/{truth['family']}.recphyloxml", True)
        assert (history.transfers, history.losses) == (int(truth["transfers"]), int(truth["losses"]))


def test_replacing_transfers_keep_one_copy_in_each_species(run):
    rates = "--dup-rate", 0, "--loss-rate", 0, "--transfer-rate", 0.004
    run(
        "simulate",
        "-o",
        "sim",
        "--species-count",
        8,
        "--families",
        20,
        *rates,
        "--replacing",
        1,
        "--sampled",
        0.5,
    )
    assert {row["genes"] for row in table("sim/truth.tsv")} == {"8"}
    assert len(table("sim/transfers.tsv")) > 40


@pytest.mark.parametrize("seed", range(3))
def test_date(run, write, seed):
    random, numbers, species = Random(seed), count(), "(((A,B)a,C)b,(D,E)c);"
    trees = [
        random_newick([f"{random.choice('ABCDE')}_{next(numbers)}" for _ in range(14)], random)
        for _ in range(5)
    ]
    run("date", "-s", write("s", species), "-g", write("g", "\n".join(trees)), "--unsampled", "-o", "out")
    least = min(
        sum(ilpdtl.reconcile(species, tree, unsampled=True, older_than=order).cost for tree in trees)
        for order in (["cb"], ["bc", "ca"], ["ac"])
    )
    dating = json.loads(Path("out/dating.json").read_text())
    assert (dating["status"], dating["cost"]) == ("optimal", least)
