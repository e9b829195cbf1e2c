"""Constraints, branch lengths and age ranges."""

import re
from random import Random

import numpy as np
import pytest
import twins
from helpers import COSTS, problem_of, random_ranking, random_trees

import ilpdtl
from ilpdtl.exact.engine import solve
from ilpdtl.exact.settings import Settings
from ilpdtl.kernels.dated_tables import table_bytes
from ilpdtl.simulation.evolution import random_species_tree
from ilpdtl.write.newick import write_nested, write_species_tree

SPECIES = "((A,B)x,(C,D)y)r;"
# Free with x and y in either order except for one transfer, from the branch above x into C.
INTO_C = "((A_1,B_1),C_1);"


def grid_optimum(problem, lengths, ranges, oldest):
    datings = twins.grid_datings(problem.species, lengths, ranges, oldest)
    return min(twins.dated_cost(problem, ages) for ages in datings)


def partly_dated(seed, genes):
    random = Random(seed)
    species_text = random.choice(["((S0,S1),(S2,S3));", "(((S0,S1),S2),(S3,S4));"])
    genes_text = re.sub("S4", "S4" if "S4" in species_text else "S0", random_trees(random, (5, 5), genes)[1])
    bare = problem_of(species_text, genes_text, random.choice(COSTS))
    species, ages = bare.species, [0] * len(bare.species.names)
    for node in reversed(random_ranking(species, random)):
        ages[node] = max(ages[child] for child in species.children(node)) + random.randint(1, 2)
    lengths = {n: ages[species.parent[n]] - ages[n] for n in range(1, len(ages)) if random.random() < 0.25}
    ranges = {
        n: (ages[n] - random.randint(0, 1), ages[n] + random.randint(0, 1))
        for n in range(species.internal)
        if not n or random.random() < 0.5
    }
    text = write_nested(
        species.children, lambda n: species.names[n] + (f":{lengths[n]}" if n in lengths else "")
    )
    rows = [(species.names[node], *bounds) for node, bounds in ranges.items()]
    problem = problem_of(text, genes_text, bare.costs.weights, ages=rows, dated=bool(lengths))
    return problem, grid_optimum(bare, lengths, ranges, ranges[0][1])


@pytest.mark.parametrize("seed", range(40))
def test_lengths_and_ranges_equal_a_search_over_a_grid(seed):
    problem, cost = partly_dated(seed, (8, 16))
    for method in ("auto", "ilp"):
        solution = solve(problem, Settings(method))
        assert (solution.status, solution.cost, solution.history.has_units) == ("optimal", cost, True)


@pytest.mark.parametrize("method", ["auto", "ilp", "paper"])
@pytest.mark.parametrize(
    ("species", "options", "cost"),
    [
        (SPECIES, {}, 1),
        (SPECIES, {"older_than": [("y", "x")]}, 1),
        (SPECIES, {"older_than": [("A+B", "C+D")]}, 2),
        ("((A:1,B:1)x:2,(C:2,D:2)y:1)r;", {"dated": True}, 1),
        # Branches that only touch are never alive together.
        ("((A:2,B:2)x:1,(C:2,D:2)y:1)r;", {"dated": True}, 2),
        ("((A:2,B)x,(C:2,D)y)r;", {"dated": True}, 2),
        ("((A,B)x:1,(C,D)y:1)r;", {"dated": True}, 2),
        ("((A,B)x:1.000001,(C,D)y:1)r;", {"dated": True}, 1),
        (SPECIES, {"ages": {"x": (5, None), "y": (None, 5)}}, 2),
        (SPECIES, {"ages": {"x": (5, None), "y": (None, 5.01)}}, 1),
    ],
)
@pytest.mark.slow
def test_what_is_known_decides_a_transfer(species, options, cost, method):
    result = ilpdtl.reconcile(species, INTO_C, transfer_cost=1, loss_cost=2, method=method, **options)
    assert (result.status, result.cost) == ("optimal", cost)


def test_the_ilp_holds_what_no_order_can():
    """Each transfer fits the lengths alone. Together they need x before z and w before y, which do not."""
    species = "(((A,B)y:1,C)x,((D,E)w:1,F)z)r;"
    costs = {}
    for seed in range(200):
        genes = random_trees(Random(seed), (6, 6), (14, 14))[1]
        genes = re.sub(r"S(\d)", lambda match: "ABCDEF"[int(match[1])], genes)
        problem = problem_of(species, genes, dated=True)
        solution = solve(problem, Settings())
        if solution.settled_by == "ilp":
            costs[seed] = solution.cost, grid_optimum(problem, {2: 1, 4: 1}, {}, 4)
        if len(costs) == 4:
            break
    assert len(costs) == 4
    assert all(ours == theirs for ours, theirs in costs.values())


@pytest.mark.parametrize("seed", range(6))
def test_a_dated_tree_with_too_little_memory_for_all_rootings(seed):
    species = "(((S0:1,S1:1):1,S2:2):1,((S3:1,S4:1):1,S5:2):1);"
    problem = problem_of(species, random_trees(Random(seed), (6, 6), (30, 30))[1], dated=True, reroot=True)
    size = len(problem.clades.names) * table_bytes(problem.instance)
    solution, optimum = solve(problem, Settings(memory=3 * size - 3)), solve(problem, Settings()).cost
    assert solution.history.ages == problem.dates.ages
    assert solution.lower_bound <= optimum <= solution.cost


def test_times_are_in_the_users_units():
    result = ilpdtl.reconcile(
        "((A:120,B)x,(C,D)y)r;", INTO_C, dated=True, ages={"y": (300, 310), "r": (None, 400)}
    )
    tree = result.dated_tree()
    assert tree.distance("x", "B") == 120
    assert 300 <= tree.distance("y", "C") <= 310
    assert {event.time for event in result.events if event.kind == "speciation" and event.branch == "x"} == {
        120
    }


def test_rounding_is_allowed_and_keeps_a_tie():
    species = "((A:1.9999,B:2)x:1,(C:2.0001,D:2)y:1)r;"
    result = ilpdtl.reconcile(species, INTO_C, transfer_cost=1, loss_cost=2, dated=True)
    assert result.cost == 2
    assert "taken for rounding" in result.notes[0]


@pytest.mark.parametrize(
    ("species", "options", "words"),
    [
        (
            "((A:1,B:1.5)x:1,(C:1,D:0.9)y:1);",
            {"dated": True},
            ["not ultrametric", "'B' is 2.5", "'D' is 1.9"],
        ),
        (SPECIES, {"dated": True}, ["no branch lengths"]),
        ("((A:2,B:2)x:-1,(C:0.5,D:0.5)y:0.5);", {"dated": True}, ["above 'x' has the length -1"]),
        ("((A:1,B:1):0,(C:0.5,D:0.5):0.5);", {"dated": True, "strict": True}, ["'A+B' has the length 0"]),
        (
            SPECIES,
            {"older_than": [("x", "y"), ("y", "x")]},
            ["cycle", "item 1 puts 'x' before 'y'", "item 2"],
        ),
        (SPECIES, {"older_than": [("x", "r")]}, ["the species tree puts 'r' before 'x'"]),
        (SPECIES, {"older_than": [("A", "x")]}, ["cycle"]),
        (SPECIES, {"older_than": [("A+Z", "x")]}, ["'Z' is not in the species tree"]),
        (SPECIES, {"ages": {"x": (10, 20), "r": (1, 10)}}, ["'x' at least 10", "'r' at most 10"]),
        (SPECIES, {"ages": {"x": (10, 5)}}, ["cycle"]),
        (SPECIES, {"ages": {"x": ("1,5", 5)}}, ["'1,5' is not an age"]),
        (SPECIES, {"ages": {"x": (1, 5)}, "method": "brute-force"}, ["cannot express"]),
        ("((A:1,B:1)x:2,(C:2,D:2)y:1)r;", {"dated": True, "older_than": [("x", "y")]}, ["make 'y' 2 old"]),
    ],
)
def test_refusals(species, options, words):
    with pytest.raises(ilpdtl.InputError) as caught:
        ilpdtl.reconcile(species, INTO_C, **options)
    assert [word for word in words if word not in str(caught.value)] == []


@pytest.mark.parametrize(
    ("option", "text"),
    [
        ("--constraints", "older\tyounger\r\n# a remark\r\nA+B\ty\r\n"),
        ("--constraints", "x   C+D\n"),
        ("--constraints", "x,y,\n"),
        ("--ages", "node;min;max\nx;7;\ny;-;7\n"),
        ("--ages", "x 7\nC+D NA 6.5\n"),
    ],
)
def test_date_files(run, write, tmp_path, option, text):
    files = "-s", write("s", SPECIES), "-g", write("g", INTO_C), option, write("dates", text)
    run("reconcile", *files, "--transfer-cost", 1, "--loss-cost", 2, "-o", "out")
    assert "\toptimal\t2\t2\t1\t" in (tmp_path / "out/summary.tsv").read_text()


def test_a_time_tree_of_thousands_of_species_keeps_its_ages():
    species, ages = random_species_tree(3000, 500, Random(1))
    problem = problem_of(write_species_tree(species, ages), "S1;", dated=True)
    assert problem.dates.ages == pytest.approx(ages, abs=1e-6)


@pytest.mark.parametrize("seed", range(40))
def test_any_relative_ages_are_brought_within_the_known_ones(seed):
    calendar, random = partly_dated(seed, (2, 3))[0].dates.calendar, Random(seed)
    if calendar is not None:
        ranking = calendar.ranking([])
        relative = np.zeros(len(ranking))
        relative[ranking] = sorted((10 ** random.uniform(-6, 0) for _ in ranking), reverse=True)
        ages = calendar.closest(ranking, relative)
        assert calendar.admits(ages) and sorted(ranking, key=lambda node: -ages[node]) == ranking
