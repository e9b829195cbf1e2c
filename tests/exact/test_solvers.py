"""The ILP layer, with each solver. CI runs this file under PuLP 3.3 and 4."""

from math import inf
from random import Random
from time import monotonic

import highspy
import pulp
import pytest
from helpers import EXAMPLE, costs_of, random_problem, small_cases, table

import ilpdtl
from ilpdtl.exact.engine import solve
from ilpdtl.exact.ilp import program as programs
from ilpdtl.exact.ilp import solvers
from ilpdtl.exact.ilp.program import Outcome, Program, value_of
from ilpdtl.exact.ilp.solvers import find_solver
from ilpdtl.exact.problem import Limits
from ilpdtl.exact.settings import Settings


@pytest.fixture(params=["HiGHS", "cbc"])
def solver(request):
    return installed(request.param)


@pytest.mark.parametrize("case", small_cases("rooted")[:6])
def test_the_compact_ilp(solver, case):
    result = ilpdtl.reconcile(
        case["species"], case["genes"][0], **costs_of(case), method="ilp", solver=solver
    )
    assert (result.status, result.cost) == ("optimal", case["cost"])


def test_the_published_ilp_with_its_warm_start(solver):
    result = ilpdtl.reconcile(
        "(A,B);", "(A_1,A_2);", dup_cost=5, transfer_cost=1, method="paper", solver=solver
    )
    assert (result.status, result.cost, result.transfers) == ("optimal", 2, 1)


def test_no_solution_is_proven_so(solver):
    program = Program(Limits())
    program.require([(program.binary("x"), 2)], "==", 1)
    assert program.solve(solver) == Outcome("", False, inf)


@pytest.mark.slow
def test_a_time_out_with_a_solution_is_not_a_proof(solver):
    """A market split problem: solutions are everywhere, and no solver can prove the best."""
    random, program = Random(1), Program(Limits())
    items, misses = [program.binary(f"x{i}") for i in range(70)], []
    for row in range(8):
        weights = [random.randrange(100) for _ in items]
        over, under = (program.variable(f"{side}{row}", 0, 9999, integer=True) for side in ("over", "under"))
        program.require([*zip(items, weights, strict=True), (over, -1), (under, 1)], "==", sum(weights) // 2)
        misses += [over, under]
    program.minimise((miss, 1) for miss in misses)
    program.limits.deadline = monotonic() + 1.5
    outcome = program.solve(solver, [(item, 0) for item in items])
    assert outcome.has_solution
    assert outcome.stopped_by == "time"
    assert outcome.bound < sum(map(value_of, misses))


@pytest.mark.parametrize("kind", ["lp", "mps"])
def test_a_written_model_has_the_same_optimum(run, kind):
    run("reconcile", *EXAMPLE, "-o", "out", "--method", "ilp", "--write-model", kind)
    for row in table("out/summary.tsv"):
        model = highspy.Highs()
        model.setOptionValue("output_flag", False)
        model.readModel(f"out/models/{row['family']}.{kind}")
        model.run()
        assert model.getObjectiveValue() == pytest.approx(float(row["cost"]))


def test_a_missing_solver_is_named_with_those_at_hand(run, tmp_path):
    message = run("reconcile", *EXAMPLE, "-o", "out", "--solver", "abacus", code=1).stderr
    assert "no solver called 'abacus'" in message
    assert "HiGHS" in message
    assert not (tmp_path / "out").exists()


CLOSE_COSTS = [(1.00001, 1.00002, 0.99999)]


def installed(name):
    try:
        return find_solver(name)
    except ilpdtl.InputError as error:
        if "finds no solver" not in str(error):
            raise
        pytest.skip(f"{name} is not installed")


@pytest.mark.parametrize("name", ["HiGHS", "cbc", "glpk", "GUROBI"])
def test_costs_that_differ_by_less_than_a_default_gap(name):
    for seed in range(12):
        problem = random_problem(seed, (5, 6), (10, 16), CLOSE_COSTS)
        solution = solve(problem, Settings("ilp", installed(name)))
        assert (solution.status, solution.cost) == ("optimal", solve(problem, Settings("brute-force")).cost)


def test_a_solver_with_an_unknown_gap_proves_only_by_finding_nothing_cheaper(monkeypatch):
    """CBC stands in for it, and calls its first solution optimal."""
    solver = installed("cbc")
    monkeypatch.setattr(programs, "_SET_THE_GAP", set())
    monkeypatch.setattr(programs, "_GAPS", {"gapRel": 1.0})
    for seed in range(6):
        problem = random_problem(seed, (5, 6), (10, 16), CLOSE_COSTS)
        solution = solve(problem, Settings("ilp", solver))
        assert (solution.status, solution.cost) == ("optimal", solve(problem, Settings("brute-force")).cost)


def test_a_solver_that_gives_up_is_blamed_and_not_the_time(monkeypatch):
    solver = installed("cbc")
    monkeypatch.setattr(Program, "_solve_with", lambda *_: Outcome("solver", False, 0))
    problems = (random_problem(seed, (7, 9), (30, 70), [(2, 3, 1)]) for seed in range(30))
    assert {solve(problem, Settings("ilp", solver)).limit for problem in problems} == {"", "solver"}


@pytest.mark.parametrize("category", [pulp.LpInteger, pulp.LpContinuous])
def test_a_solver_with_one_kind_of_variable_is_refused(monkeypatch, category):
    """CBC stands in for CP-SAT, which has only integers, and for GLOP, which has none."""
    installed("cbc")
    real, probe = Program.variable, solvers._mixes_integers_and_fractions

    def variable(self, name, least=0, most=1, integer=False):
        return real(self, name, least, most, category == pulp.LpInteger)

    monkeypatch.setattr(Program, "variable", variable)
    monkeypatch.setattr(solvers, probe.__name__, probe.__wrapped__)
    with pytest.raises(ilpdtl.InputError, match="both integer and continuous"):
        find_solver("cbc")
