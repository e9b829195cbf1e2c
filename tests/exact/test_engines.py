"""Every method against known answers and against brute force."""

from collections import Counter
from dataclasses import replace
from decimal import Decimal
from itertools import count
from random import Random

import pytest
import twins
from helpers import (
    COSTS,
    ODD_COSTS,
    costs_of,
    leave_no_room,
    problem_of,
    random_newick,
    random_pairs,
    random_problem,
    random_ranking,
    random_trees,
    small_cases,
)

import ilpdtl
from ilpdtl.exact import branch_and_bound, brute_force, fallback_histories, local_search, relaxations
from ilpdtl.exact.dated_program import DatedProgram
from ilpdtl.exact.engine import solve
from ilpdtl.exact.incumbent import Incumbent
from ilpdtl.exact.local_search import LocalSearch
from ilpdtl.exact.problem import Limits
from ilpdtl.exact.proof import search_between
from ilpdtl.exact.pruning import Pruned
from ilpdtl.exact.settings import METHODS, Settings
from ilpdtl.kernels.dated_tables import table_bytes
from ilpdtl.kernels.lineage_bound import Interrupted
from ilpdtl.model.history import ages_of_ranking
from ilpdtl.model.known_dates import Dates
from ilpdtl.model.timeline import ranking_with
from ilpdtl.read.limits import MOST_SPECIES

KINDS = ("tiny", "rooted", "no-transfer-loss", "constraints", "dated", "unrooted", "polytomy")


def reconcile_case(case, **options):
    return ilpdtl.reconcile(
        case["species"],
        case["genes"][0],
        **costs_of(case),
        transfer_loss=case["kind"] != "no-transfer-loss",
        older_than=case.get("older_than", ()),
        dated=case["kind"] == "dated",
        **options,
    )


@pytest.mark.parametrize("method", ["auto", "ilp", "brute-force"])
@pytest.mark.parametrize("case", small_cases(*KINDS))
@pytest.mark.slow
def test_small_cases(case, method):
    result = reconcile_case(case, method=method)
    assert (result.status, result.cost, result.lower_bound) == ("optimal", case["cost"], case["cost"])


@pytest.mark.parametrize("case", small_cases("tiny"))
@pytest.mark.slow
def test_tiny_cases_by_the_published_ilp(case):
    result = reconcile_case(case, method="paper", time_limit=3600)
    assert (result.status, result.cost) == ("optimal", case["cost"])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("species", "genes", "costs", "cost"),
    [
        # Where the ILP as printed goes wrong. The first has a duplication above the root.
        ("((A,B),C);", "(((A_1,B_1),C_1),((A_2,B_2),C_2));", (2, 3, 1), 2),
        ("(A,B);", "((A_1,A_2),B_1);", (2, 3, 1), 2),
        ("((A,B),C);", "(((((((A_1,A_2),A_3),A_4),A_5),A_6),B_1),C_1);", (2, 3, 1), 10),
        ("(((A,B),C),D);", "((A_1,D_1),D_2);", (2, 9, 1), 5),
        ("((D,(C,B)),(A,E));", "((E_1,(D_0,B_5)),((D_2,C_4),A_3));", (2, 3, 1), 6),
        # The paper's worked example.
        ("(A,(B,(C,D)));", "((A_1,B_1),((C_1,B_2),D_1));", (2, 3, 1), 6),
        # Edges of the model.
        ("((A,B),C);", "B_1;", (2, 3, 1), 0),
        ("A;", "((A_1,A_2),A_3);", (2, 3, 1), 4),
        ("A;", "(A_1,A_2);", (2, 0, 0), 2),
        ("(A,B);", "(A_1,A_2);", (5, 1, 1), 2),
        ("(A,B);", "((A_1,A_2),B_1);", (2, 0, 0), 0),
        ("(A,B);", "((A_1,B_1),A_2);", (0, 0, 0), 0),
        ("(A,B);", "((A_1,B_1),A_2);", (0.1, 0.7, 0.2), Decimal("0.3")),
    ],
)
@pytest.mark.slow
def test_known_answers(species, genes, costs, cost, method):
    result = ilpdtl.reconcile(species, genes, **costs_of({"costs": costs}), method=method, time_limit=3600)
    assert (result.status, result.cost) == ("optimal", cost)


@pytest.mark.parametrize("seed", range(120))
def test_auto_and_ilp_equal_the_plain_search_over_rankings(seed):
    problem = random_problem(seed, (1, 6), (1, 12), COSTS + ODD_COSTS, reroot=seed % 5 == 0)
    pairs = random_pairs(problem.species, Random(seed), seed % 3)
    problem = replace(problem, dates=Dates(tuple(pairs)))
    rankings = list(twins.rankings(problem.species, pairs))
    assert brute_force.count_rankings(problem.species, problem.dates) == (len(rankings), True)
    cost = min(twins.dated_cost(problem, ages_of_ranking(ranking)) for ranking in rankings)
    for method in ("auto", "ilp", "brute-force"):
        solution = solve(problem, Settings(method))
        assert (solution.status, solution.cost, solution.lower_bound) == ("optimal", cost, cost)
        assert solution.undated_cost <= cost


@pytest.mark.parametrize("hurried", [False, True])
@pytest.mark.slow
def test_branching_equals_brute_force(monkeypatch, hurried):
    """Hurried, probes are cut short and the local search runs from the start, as in hard families."""
    if hurried:
        monkeypatch.setattr(branch_and_bound, "PROBE_EFFORT", 20)
        monkeypatch.setattr(branch_and_bound, "FIRST_EFFORT", 50)
        monkeypatch.setattr(local_search, "_SWEEPS_BEFORE_IMPROVING", 0)
    steps = Counter()
    for seed in range(150):
        problem = random_problem(seed, (7, 9), (30, 70), [*COSTS, (2.13, 3.07, 1)], reroot=seed % 10 == 0)
        solution = solve(problem, Settings())
        assert (solution.status, solution.cost) == ("optimal", solve(problem, Settings("brute-force")).cost)
        steps[solution.settled_by] += 1
    assert min(steps["undated"], steps["memory"], steps["branching"]) >= 3, steps


@pytest.mark.parametrize("seed", range(8))
def test_the_local_search_alone_reaches_the_optimum(seed):
    problem = random_problem(seed, (8, 9), (40, 60))
    local_search = LocalSearch(best := Incumbent(problem, Limits()))
    for _ in range(40):
        local_search.step()
    assert (best.lower, best.upper) == (0, solve(problem, Settings("brute-force")).cost)


@pytest.mark.parametrize("method", METHODS)
def test_a_time_limit_gives_a_valid_history_and_a_true_bound(method):
    problem = random_problem(3, (9, 9), (60, 60), [(2, 3, 1)])
    optimum = solve(problem, Settings())
    assert optimum.undated_cost < optimum.cost
    solution = solve(problem, Settings(method, time_limit=1e-9))
    assert (solution.status, solution.limit) == ("feasible", "time")
    assert solution.lower_bound <= optimum.cost <= solution.cost


@pytest.mark.parametrize("reroot", [False, True])
@pytest.mark.parametrize("method", ["auto", "ilp", "brute-force"])
def test_any_memory_budget_gives_a_valid_history_and_a_true_bound(method, reroot):
    problem = random_problem(3, (9, 9), (60, 60), [(2, 3, 1)], reroot=reroot)
    optimum, limits = solve(problem, Settings()).cost, set()
    for tables in (1, 150, 400, 1000, 3000):
        solution = solve(
            problem,
            Settings(method, time_limit=0.5, memory=tables * table_bytes(problem.instance), support=True),
        )
        assert solution.lower_bound <= optimum <= solution.cost
        assert (solution.status == "optimal") == (solution.lower_bound == solution.cost)
        limits.add(solution.limit)
    assert "memory" in limits


@pytest.mark.parametrize("seed", range(30))
def test_the_last_resort_is_never_dearer_than_the_history_without_transfers(seed):
    problem = random_problem(seed, (2, 9), (2, 12), reroot=seed % 2 == 0)
    without = replace(problem, costs=replace(problem.costs, transfer=10**6))
    cheapest = solve(without, Settings()).cost
    assert problem.costs.total(*fallback_histories.without_transfers(problem).counts()) == cheapest
    assert solve(problem, Settings(memory=1)).cost <= cheapest


@pytest.mark.parametrize("memory", [1, Settings.memory])
def test_a_tree_that_agrees_with_5000_species_gets_no_transfer(memory):
    genes = random_newick([f"S{i}" for i in range(50)], Random(1))
    others = random_newick([f"S{i}" for i in range(50, 5000)], Random(2))
    solution = solve(problem_of(f"({genes[:-1]},{others[:-1]});", genes), Settings(memory=memory))
    assert (solution.status, solution.cost) == ("optimal", 0)


@pytest.mark.parametrize("forms", [["table"], ["table", "sweep"]])
@pytest.mark.parametrize("seed", range(30))
def test_a_witness_is_a_history_where_no_dated_table_fits(monkeypatch, seed, forms):
    problem = random_problem(seed, (6, 8), (20, 50), reroot=seed % 3 == 0)
    optimum = solve(problem, Settings("brute-force")).cost
    leave_no_room(monkeypatch, *forms)
    solution = solve(problem, Settings(support=True))
    assert (solution.status, solution.cost) == ("optimal", optimum)
    assert (solution.optimal_histories is None) == ("sweep" in forms)


@pytest.mark.parametrize("costs", [(2, 0, 0), (0, 0, 0)])
@pytest.mark.parametrize("seed", range(10))
def test_free_jumps_end_where_no_dated_table_fits(monkeypatch, seed, costs):
    problem = problem_of(*random_trees(Random(seed), (8, 30), (60, 90)), costs)
    leave_no_room(monkeypatch, "table")
    solution = solve(problem, Settings())
    assert (solution.status, solution.cost) == ("optimal", 0)


@pytest.mark.parametrize("seed", range(12))
def test_a_dated_sweep_over_all_rootings_has_one_rooting_to_fall_back_on(monkeypatch, seed):
    trees = random_trees(Random(seed), (150, 160), (8, 20))
    unrooted = problem_of(*trees, reroot=True)
    dates = Dates.fixed(ages_of_ranking(random_ranking(unrooted.species, Random(seed))))
    unrooted = replace(unrooted, dates=dates)
    optimum = DatedProgram(unrooted, 1 << 30, whole=True).cost(dates.ages)
    leave_no_room(monkeypatch, "table")
    solution = solve(unrooted, Settings())
    assert (solution.status, solution.cost) == ("optimal", optimum)
    assert solution.undated_cost == relaxations.relax(unrooted, Limits()).cost()

    def with_time_for_a_tree_alone(program, *arguments, cost=DatedProgram.cost):
        if not program.problem.clades.is_tree:
            raise Interrupted("time")
        return cost(program, *arguments)

    monkeypatch.setattr(DatedProgram, "cost", with_time_for_a_tree_alone)
    solution = solve(unrooted, Settings())
    assert solution.lower_bound <= optimum <= solution.cost
    one_tree = replace(unrooted, clades=unrooted.clades.least_penalised())
    assert solution.cost == DatedProgram(one_tree, 1 << 30).cost(dates.ages)


def test_support_on_a_dated_tree_of_the_most_species():
    """One gene of a clade that agrees with the species tree has gone to a species far away."""
    clade = "((A,B),(C,D))"
    others = random_newick([f"S{i}" for i in range(MOST_SPECIES - 4)], Random(2))[:-1]
    problem = problem_of(f"({others},{clade});", "(((A,S7),B),(C,D));")
    ages = ages_of_ranking(ranking_with(problem.species, []))
    solution = solve(replace(problem, dates=Dates.fixed(ages)), Settings(support=True, needed=True))
    assert (solution.status, solution.cost, solution.optimal_histories) == ("optimal", 3, 1)
    (transfer,) = (event for event in solution.history.events if event.kind == "transfer")
    assert [problem.species.names[x] for x in solution.history.branches(transfer)] == ["A", "S7"]
    assert transfer.needed


def test_histories_on_a_pruned_species_tree_hold_on_the_whole_one(monkeypatch):
    """Only the pruned tree has room for tables. The bounds must enclose the optimum, and mostly meet."""
    proven = 0
    for seed in range(60):
        problem = random_problem(seed, (8, 9), (3, 6), reroot=seed % 3 == 0, unsampled=seed % 4 == 0)
        exact, room = solve(problem, Settings("brute-force")), problem.cells - 1
        with monkeypatch.context() as patch:
            patch.setattr(relaxations, "_MOST_CELLS", room)
            patch.setattr(relaxations, "_CELL_BYTES", Settings.memory // (4 * room))
            leave_no_room(patch, "table", "sweep")
            solution = solve(problem, Settings())
        assert solution.lower_bound <= exact.cost <= solution.cost
        assert solution.undated_cost == exact.undated_cost or problem.jumps_are_free
        proven += solution.status == "optimal" and solution.cost < problem.cost(
            fallback_histories.fallback_history(problem)
        )
    assert proven >= 10


def test_with_dates_the_pruned_tree_still_gives_a_lower_bound(monkeypatch):
    """No table and no undated row fits on the whole tree."""
    met, real = 0, relaxations._filled

    def on_a_pruned_tree_alone(relaxation, problem, limits):
        if not problem.folded:
            raise Interrupted("memory")
        return real(relaxation, problem, limits)

    for seed in range(60):
        problem = random_problem(seed, (8, 9), (3, 6), reroot=seed % 3 == 0, unsampled=seed % 4 == 0)
        problem = replace(problem, dates=Dates(tuple(random_pairs(problem.species, Random(seed)))))
        exact = solve(problem, Settings("brute-force")).cost
        with monkeypatch.context() as patch:
            patch.setattr(relaxations, "_filled", on_a_pruned_tree_alone)
            leave_no_room(patch, "table", "sweep")
            solution = solve(problem, Settings())
        assert solution.lower_bound <= exact <= solution.cost
        met += 0 < solution.lower_bound == exact and problem.dates != Dates()
    assert met >= 20


@pytest.mark.slow
def test_free_duplications_on_folded_clades_give_a_lower_bound():
    """Genes sit in few species. With dear duplications it pays to speciate among the others."""
    outcomes = Counter()
    for seed in range(250):
        random = Random(seed)
        names = [f"S{i}" for i in range(9)]
        homes = random.sample(names, random.randint(2, 5))
        trees = (
            random_newick(names, random),
            random_newick([f"{random.choice(homes)}_{i}" for i in range(25)], random),
        )
        costs = random.choice([(2, 3, 1), (1, 1, 1), (9, 5, 1), (20, 10, 1), (9, 3, 0)])
        problem = problem_of(
            *trees, costs, transfer_loss=seed % 6 > 0, reroot=seed % 5 == 0, unsampled=seed % 7 == 0
        )
        exact, pruned = solve(problem, Settings("brute-force")), Pruned.of(problem)
        if pruned.relaxed.folded:
            upper = solve(pruned.problem, Settings()).cost
            lower = search_between(pruned.relaxed, 0, upper, Limits())[0].best.lower
            assert lower <= exact.cost <= upper
            outcomes["beyond the undated bound"] += lower > exact.undated_cost
            outcomes["the whole tree is cheaper"] += exact.cost < upper
    assert len(+outcomes) == 2, outcomes


def test_time_is_blamed_only_once_it_has_run_out(monkeypatch):
    """On a clock that ticks once a look, with no room for whole tables."""
    problem, ticks = random_problem(5, (30, 30), (400, 400), [(2, 3, 1)]), count()
    for module in ("exact.settings", "exact.problem", "kernels.lineage_bound"):
        monkeypatch.setattr(f"ilpdtl.{module}.monotonic", lambda: next(ticks))
    leave_no_room(monkeypatch, "table")
    assert solve(problem, Settings(time_limit=60)).limit == "time"
    assert 60 <= next(ticks) < 70


def test_brute_force_refuses_with_the_count():
    ladder = "(" * 14 + "{0}0," + "),".join("{0}" + str(i) for i in range(1, 15)) + ")"
    with pytest.raises(ilpdtl.InputError, match="has 40,116,600 rankings"):
        ilpdtl.reconcile(f"({ladder.format('A')},{ladder.format('B')});", "(A1,B1);", method="brute-force")


def test_the_published_ilp_refuses_with_the_size():
    with pytest.raises(ilpdtl.InputError, match=r"23,760,600 binary variables"):
        ilpdtl.reconcile(*random_trees(Random(1), (100, 100), (100, 100)), method="paper")
    with pytest.raises(ilpdtl.InputError, match="rooted, binary"):
        ilpdtl.reconcile("((A,B),C);", "(A,B,C);", method="paper")


@pytest.mark.parametrize("seed", range(60))
def test_counts_and_support_equal_a_plain_enumeration(seed):
    costs = [(2, 3, 1), (1, 1, 1), (2, 1, 1), (1, 2, 0), (0, 2, 1)]
    problem = random_problem(seed, (2, 5), (2, 5), costs, reroot=seed % 4 == 0)
    if seed % 3 == 0:
        height = [0] * len(problem.species.names)
        for node in reversed(range(problem.species.internal)):
            height[node] = 1.0 + max(height[child] for child in problem.species.children(node))
        problem = replace(problem, dates=Dates.fixed(tuple(height)))
    solution = solve(problem, Settings(support=True))
    history = solution.history
    everything = [events for _, events in twins.histories_within(problem, history.ages, solution.cost)]
    assert solution.optimal_histories == len(everything)
    clade = {}
    wholes = {split: u for u in range(len(problem.clades.names)) for split in problem.clades.splits(u)}
    for index, event in reversed(list(enumerate(history.events))):
        if event.kind != "loss":
            after = [
                (clade[child], history.events[child].branch) for child in event.children if child in clade
            ]
            parts = tuple(u for u, _ in after)
            clade[index] = (
                wholes[parts] if parts[1:] else parts[0] if parts else problem.clades.names.index(event.name)
            )
            key = (event.kind, clade[index], event.branch, *after)
            assert event.support == pytest.approx(
                sum(key in events for events in everything) / len(everything)
            )


def test_the_count_of_histories_passes_64_bits():
    cherries = [f"(A_{i},B_{i})" for i in range(70)]
    genes = "(" * 69 + cherries[0] + "".join(f",{cherry})" for cherry in cherries[1:]) + ";"
    result = ilpdtl.reconcile("((A,C),(B,D));", genes, dup_cost=1, transfer_cost=1, loss_cost=9)
    assert result.optimal_histories > 2**64
