"""`date`: one ranking for many families."""

import json
from pathlib import Path
from random import Random

import pytest
import twins
from helpers import (
    PEERS,
    independent_checker,
    parse,
    problem_of,
    random_problem,
    random_ranking,
    random_trees,
    small_cases,
    table,
)

from ilpdtl.dating import master
from ilpdtl.dating.pricing import cuts_at
from ilpdtl.exact.dated_program import DatedProgram
from ilpdtl.exact.problem import Limits
from ilpdtl.model.history import ages_of_ranking

SPECIES = "(((A,B)x,(C,D)y)p,((E,F)z,G)q)r;"
# With these costs each of these families saves 1 if y is older than x, and cares about nothing else.
Y_FIRST = ("--transfer-cost", 1, "--loss-cost", 2)
GENES = "((A_1,B_1),C_1);\n" * 5


def date(run, write, species, genes, *options, folder="out"):
    run("date", "-s", write("s", species), "-g", write("g", genes), "-o", folder, *options)
    return json.loads(Path(folder, "dating.json").read_text())


def date_case(run, write, case, *options, **keywords):
    costs = zip(("--dup-cost", "--transfer-cost", "--loss-cost"), case["costs"], strict=True)
    return date(
        run,
        write,
        case["species"],
        "\n".join(case["genes"]),
        *(w for pair in costs for w in pair),
        *options,
        **keywords,
    )


@pytest.mark.parametrize("case", small_cases("joint"))
@pytest.mark.slow
def test_joint_cases(run, write, case):
    dating = date_case(run, write, case)
    assert (dating["status"], dating["cost"], dating["lower_bound"]) == (
        "optimal",
        case["cost"],
        case["cost"],
    )
    assert sum(float(row["cost"]) for row in table("out/summary.tsv")) == case["cost"]
    assert {path.read_text() for path in Path("out/dated").iterdir()} == {Path("out/dated.nwk").read_text()}
    run("verify", "--joint", "out/recphyloxml")
    if PEERS.is_dir():
        checker = independent_checker()
        found = [checker.check(str(path)) for path in Path("out/recphyloxml").iterdir()]
        checker.require_one_timeline(found[0][0], [arc for _, (history,) in found for arc in history.arcs])
    problems = [problem_of(case["species"], genes, case["costs"]) for genes in case["genes"]]
    ranking = [problems[0].species.index[name] for name in dating["ranking"]]
    for place, pair in enumerate(dating["neighbours"]):
        if pair["swap_cost"] is not None:
            ages = ages_of_ranking(
                [*ranking[:place], ranking[place + 1], ranking[place], *ranking[place + 2 :]]
            )
            swapped = problems[0].costs.value(
                sum(DatedProgram(problem, 1 << 30).cost(ages) for problem in problems)
            )
            assert swapped == case["cost"] + pair["swap_cost"]


@pytest.mark.parametrize("case", small_cases("joint")[:10])
@pytest.mark.slow
def test_the_master_for_large_trees_is_exact_too(run, write, case, monkeypatch):
    monkeypatch.setattr(master, "_ALL_PAIRS_UP_TO", 0)
    dating = date_case(run, write, case)
    assert (dating["status"], dating["cost"]) == ("optimal", case["cost"])


def test_every_cut_holds_for_every_ranking():
    count = 0
    for seed in range(40):
        problem = random_problem(seed, (6, 7), (15, 30))
        program, at = DatedProgram(problem, 1 << 30), tuple(random_ranking(problem.species, Random(seed)))
        for cost, pairs in cuts_at(problem, Limits(), at):
            fitting = list(twins.rankings(problem.species, pairs))
            assert at in fitting
            assert cost <= min(program.cost(ages_of_ranking(ranking)) for ranking in fitting)
            count += 1
    assert count > 15


def test_jobs_change_nothing_and_resume_keeps_the_dating(run, write):
    case = small_cases("joint")[0].values[0]
    one = date_case(run, write, case, "--bootstrap", 5, folder="one")
    assert date_case(run, write, case, "--bootstrap", 5, "--jobs", 2, folder="two") == one
    Path("two/state/families.jsonl").write_text("")
    assert date_case(run, write, case, "--bootstrap", 5, "--resume", folder="two") == one
    assert table("one/events.tsv") == table("two/events.tsv")


def test_support_tells_a_finding_from_an_arbitrary_order(run, write):
    dating = date(run, write, SPECIES, GENES, *Y_FIRST, "--bootstrap", 60)
    shares = {}
    for row in table("out/bootstrap.tsv"):
        shares[row["older"], row["younger"]] = float(row["bootstrap"])
        shares[row["younger"], row["older"]] = 1 - float(row["bootstrap"])
    assert shares["y", "x"] == 1
    assert 0.2 < shares["y", "z"] < 0.8
    assert all(pair["reading"] == "arbitrary" for pair in dating["neighbours"] if pair["swap_cost"] == 0)
    assert "The shared dating" in Path("out/report.html").read_text()


def test_maxtic_constraints(run, write):
    date(run, write, "(((A,B)x,C)p,((D,E)y,F)q)r;", "(((A_1,B_1),(D_1,E_1)),C_1);", *Y_FIRST)
    assert Path("out/constraints.csv").read_text() == "g,p,y,1\n"


@pytest.mark.parametrize(
    ("option", "rows", "cost"),
    [
        ("--constraints", "y z", 5),
        ("--constraints", "x y", 10),
        ("--ages", "x 50 60\ny 10 55", 5),
        ("--ages", "x 50 60\ny 10 40", 10),
    ],
)
def test_given_dates_hold(run, write, option, rows, cost):
    dating = date(run, write, SPECIES, GENES, *Y_FIRST, option, write("dates", rows))
    assert (dating["status"], dating["cost"]) == ("optimal", cost)
    tree = parse(Path("out/dated.nwk").read_text())
    assert (50 <= float(tree.lengths[tree.labels.index("A")]) <= 60) == (option == "--ages")


def test_a_time_limit_gives_a_ranking_and_a_true_bound(run, write):
    case = small_cases("joint")[0].values[0]
    dating = date_case(run, write, case, "--time-limit", 1e-9)
    assert dating["status"] == "feasible"
    assert dating["lower_bound"] <= case["cost"] <= dating["cost"]


@pytest.mark.parametrize(
    ("species", "genes", "options"),
    [
        ("A;", "(A_1,A_2);", []),
        ("(A,B);", "(A_1,A_2);", []),
        ("((A:1,B:1):1,(C:1,D:1):1);", "(A_1,A_2);", ["--dated"]),
    ],
)
def test_trees_with_one_dating(run, write, species, genes, options):
    dating = date(run, write, species, genes, "--bootstrap", 2, *options)
    assert (dating["status"], dating["cost"]) == ("optimal", 2)


@pytest.mark.parametrize("seed", range(30))
def test_partial_lengths_and_ranges_are_proven_and_equal_a_search_over_a_grid(run, write, seed):
    """Lengths and ranges can force two nodes to tie, always or only under some rankings."""
    random = Random(seed)
    species, lengths, ranges = random.choice(
        [
            ("(((S0,S1)x:1,(S2,S3)y:1)p,(S4,S5)z)r;", {2: 1, 3: 1}, {0: (3, 3)}),
            ("(((S0:1,S1)x,(S2,S3)y)p,(S4:1,S5)z)r;", {5: 1, 9: 1}, {0: (2, 2)}),
            ("(((S0,S1)x:1,S2)p,((S3,S4)y:1,S5)q)r;", {2: 1, 4: 1}, {0: (3, 3)}),
            ("(((S0,S1)x,(S2,S3)y)p,(S4,S5)z)r;", {}, {0: (3, 3), 2: (1, 1), 3: (0, 2), 4: (1, 1)}),
        ]
    )
    genes = [random_trees(random, (6, 6), (8, 12))[1] for _ in range(4)]
    problems = [problem_of(species, text) for text in genes]
    tree = problems[0].species
    rows = "".join(f"{tree.names[node]} {low} {high}\n" for node, (low, high) in ranges.items())
    options = ["--ages", write("ages", rows), "--time-limit", 3600, *["--dated"] * bool(lengths)]
    dating = date(run, write, species, "\n".join(genes), *options)
    fixed = {tree.parent[leaf]: (age, age) for leaf, age in lengths.items() if leaf >= tree.internal}
    inner = {node: length for node, length in lengths.items() if node < tree.internal}
    patterns = twins.grid_datings(tree, inner, ranges | fixed, 3)
    least = min(sum(DatedProgram(problem, 1 << 30).cost(ages) for problem in problems) for ages in patterns)
    assert (dating["status"], dating["cost"]) == ("optimal", least)
