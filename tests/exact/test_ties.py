"""Among equally cheap histories: which is reported, and which events they all need."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from random import Random

import pytest
import twins
from helpers import (
    costs_of,
    problem_of,
    random_newick,
    random_pairs,
    random_problem,
    random_trees,
    shuffled,
    small_cases,
    table,
)

import ilpdtl
from ilpdtl.exact import needed
from ilpdtl.exact.dated_program import DatedProgram
from ilpdtl.exact.engine import solve
from ilpdtl.exact.problem import Limits
from ilpdtl.exact.settings import Settings
from ilpdtl.model.history import ages_of_ranking
from ilpdtl.model.known_dates import Dates
from ilpdtl.model.validate import check_gene_tree

TYING = [(2, 3, 1), (1, 1, 1), (2, 1, 1), (1, 2, 0), (4, 2, 1)]


@pytest.mark.parametrize("method", ["auto", "ilp", "brute-force"])
@pytest.mark.parametrize("case", small_cases("needed"))
def test_reference_cases(case, method):
    result = ilpdtl.reconcile(case["species"], case["genes"][0], **costs_of(case), needed=True, method=method)
    transfers = [event for event in result.events if event.kind == "transfer"]
    assert result.cost == case["cost"]
    assert None not in [event.needed for event in transfers]
    assert sorted([e.gene_node, e.branch, e.recipient] for e in transfers if e.needed) == sorted(
        case["needed"]
    )


def answers(problem):
    solution = solve(problem, Settings(needed=True, support=True))
    history = solution.history
    clades = check_gene_tree(history, problem.clades)[0]
    events = zip(history.events, clades, strict=True)
    return solution, {
        (clade, event.branch, history.recipient(event) if event.kind == "transfer" else -1): event
        for event, clade in events
        if event.kind in ("duplication", "transfer")
    }


def rows_in(events):
    return {
        (u, x, -1 if kind == "duplication" else next((y for _, y in after if y != x), x))
        for kind, u, x, *after in events
        if kind not in ("leaf", "speciation")
    }


@pytest.mark.parametrize("seed", range(90))
def test_needed_equals_listing_every_history_under_every_dating(seed):
    problem = random_problem(seed, (3, 5), (3, 6), TYING, reroot=seed % 3 == 0, unsampled=seed >= 60)
    pairs = random_pairs(problem.species, Random(seed), seed % 2)
    datings = [ages_of_ranking(ranking) for ranking in twins.rankings(problem.species, pairs)]
    dates = Dates.fixed(datings[0]) if seed % 10 == 0 else Dates(tuple(pairs))
    solution, found = answers(problem := replace(problem, dates=dates))
    histories = [
        rows_in(events)
        for ages in ([dates.ages] if dates.ages else datings)
        for _, events in twins.histories_within(problem, ages, solution.cost)
    ]
    assert {row: e.needed for row, e in found.items()} == {
        row: all(row in h for h in histories) for row in found
    }


def in_every_dating(problem, datings, cost, rows):
    program, rows = DatedProgram(problem, 1 << 30), set(rows)
    for ages in datings:
        rows = program.ties(Limits()).always(rows) if program.cost(ages) == cost else rows
    return rows


@pytest.mark.parametrize("hurried", [False, True])
def test_needed_in_families_that_need_branching(monkeypatch, hurried):
    if hurried:
        monkeypatch.setattr(needed, "PROBE_EFFORT", 1)
    only_by_another_dating = 0
    for seed in range(60):
        problem = random_problem(seed, (6, 8), (20, 50), TYING, reroot=seed % 5 == 0, unsampled=seed % 3 == 0)
        solution, found = answers(problem)
        always = in_every_dating(
            problem, map(ages_of_ranking, twins.rankings(problem.species)), solution.cost, found
        )
        assert {row: event.needed for row, event in found.items()} == {row: row in always for row in found}
        only_by_another_dating += sum(e.support == 1 and not e.needed for e in found.values())
    assert only_by_another_dating > 20


@pytest.mark.parametrize("seed", range(30))
def test_needed_under_age_ranges(seed):
    random = Random(seed)
    genes = random_newick([f"{random.choice('ABCDEF')}_{i}" for i in range(14)], random)
    ranges = {"r": (4, 4)} | {name: random.choice([(2, 2), (1, 2), (2, 3), (1, 3)]) for name in "ac"}
    rows = [(name, *bounds) for name, bounds in ranges.items()]
    problem = problem_of("(((A,B)a,(C,D)c)x,(E,F)e)r;", genes, random.choice(TYING), ages=rows)
    datings = twins.grid_datings(
        problem.species, {}, {problem.species.index[n]: b for n, b in ranges.items()}, 4
    )
    solution, found = answers(problem)
    always = in_every_dating(problem, datings, solution.cost, found)
    assert {row: event.needed for row, event in found.items()} == {row: row in always for row in found}


def test_a_limit_leaves_events_open_and_resume_settles_them(run, write, monkeypatch):
    species, genes = random_trees(Random(2), (8, 8), (30, 30))
    words = "reconcile", "-s", write("s", species), "-g", write("g", genes), "--needed", "-o", "out"
    with monkeypatch.context() as patch:
        patch.setattr(needed.NeededSearch, "settle", lambda _: None)
        run(*words)
    assert "before --needed had settled" in table("out/summary.tsv")[0]["message"]
    assert {row["needed"] for row in table("out/events.tsv") if row["kind"] == "transfer"} == {"", "no"}
    run(*words, "--resume", "--time-limit", 99)
    assert {row["needed"] for row in table("out/events.tsv") if row["kind"] == "transfer"} == {"yes", "no"}
    assert {row["needed"] for row in table("out/events.tsv") if row["kind"] in ("leaf", "loss")} == {""}
    assert list(table("out/events.tsv")[0])[-1] == "needed"
    assert "every cheapest history has it" in Path("out/report.html").read_text()


@pytest.mark.parametrize("seed", range(40))
def test_the_reported_history_has_the_least_doubt(seed):
    problem = random_problem(seed, (3, 5), (3, 6), TYING, reroot=seed % 4 == 0)
    solution = solve(problem, Settings(support=True))
    history = solution.history
    everything = [events for _, events in twins.histories_within(problem, history.ages, solution.cost)]
    uses = Counter(event for events in everything for event in events)
    least = min(
        sum(1 - uses[e] / len(everything) + (e[0] == "transfer" and len(e) == 4) for e in events)
        for events in everything
    )
    doubt = sum(
        1 - e.support if e.kind != "loss" else history.events[e.parent].kind == "transfer"
        for e in history.events
    )
    assert doubt == pytest.approx(least, abs=1e-4)


def named(newick, names):
    return re.sub(r"\)(?!;)", lambda _: f"){next(names)}", newick).replace(");", f"){next(names)};")


def rows(folder):
    """Without the generated names of gene nodes."""
    return sorted(
        tuple((row | {"gene_node": re.sub(r"^g\d+$", "", row["gene_node"])}).values())
        for row in table(f"{folder}/events.tsv")
    )


@pytest.mark.parametrize("command", ["reconcile", "date"])
@pytest.mark.parametrize(
    "options",
    [
        (),
        ("--reroot",),
        ("--collapse-below", 50),
        ("--constraints", "c"),
        ("--ages", "a"),
        ("--samples",),
        ("--unsampled",),
    ],
)
@pytest.mark.slow
def test_the_order_of_children_and_rows_does_not_matter(run, write, command, options):
    random, names = Random(3), [f"S{i}" for i in range(9)]
    species = named(random_newick(names, random), (f"x{i}" for i in range(9)))
    families = []
    for size in (4, 9, 14, 20, 25, 30):
        tree = random_newick([f"{random.choice(names)}_{i}" for i in range(size)], random)
        trees = [tree, *[random_newick(re.findall(r"\w+", tree), random)] * ("--samples" in options)]
        families.append([named(tree, iter(lambda: random.choice((20, 40, 90)), 0)) for tree in trees])
    tree = problem_of(species, "S0_1;").species
    pairs = [f"{tree.names[a]} {tree.names[b]}\n" for a, b in random_pairs(tree, random, 4)]
    for turn in range(3):
        write("s", shuffled(species, random))
        write("c", "".join(random.sample(pairs, 4)))
        write("a", "".join(random.sample(["x7 9 10\n", "x0 1 3\n", "x3 2 6\n"], 3)))
        for number, trees in enumerate(families):
            write(f"g/{number}", "\n".join(shuffled(t, random) for t in random.sample(trees, len(trees))))
        write("list", "".join(random.sample([f"f{n} g/{n}\n" for n in range(6)], 6)))
        run(command, "-s", "s", "--gene-list", "list", *options, "--needed", "--formats", "none", "-o", turn)
        assert rows(turn) == rows(0)


def test_tied_transfers_fall_both_ways():
    """Either of two far leaves can have given the gene to the other."""
    species = "((((A,B),C),D),(((E,F),G),H));"
    donors = Counter(
        event.branch
        for i in range(200)
        for event in ilpdtl.reconcile(species, f"(A_{i},E_{i});").events
        if event.recipient
    )
    assert donors.keys() == {"A", "E"}
    assert 70 < donors["A"] < 130
