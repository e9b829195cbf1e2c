"""Passes of the proof that several searches share."""

from dataclasses import replace
from random import Random

import pytest
from helpers import COSTS, EXAMPLE, random_pairs, random_problem

from ilpdtl.exact import branch_and_bound, local_search, shared_search
from ilpdtl.exact.engine import solve
from ilpdtl.exact.settings import Settings
from ilpdtl.kernels.lineage_bound import Interrupted
from ilpdtl.model.known_dates import Dates
from ilpdtl.parallel.pool import Cores, Pool


@pytest.fixture
def recruits(monkeypatch):
    """Small families branch at once, and hand over each branch. Holds an item for each search that joined."""
    monkeypatch.setattr(branch_and_bound, "PROBES", 0)
    monkeypatch.setattr(shared_search, "sweep_of", lambda _: 1)
    monkeypatch.setattr(shared_search, "_WORK_BEFORE_SHARING", 0)
    joined, recruit = [], shared_search.SharedSearch._add_search

    def counted(self):
        joined.extend([True] * bool(search := recruit(self)))
        return search

    monkeypatch.setattr(shared_search.SharedSearch, "_add_search", counted)
    return joined


def small_problem(seed):
    problem = random_problem(seed, (8, 9), (60, 90), COSTS, unsampled=seed % 7 == 0)
    pairs = random_pairs(problem.species, Random(seed), 1) if seed % 3 == 0 else []
    return replace(problem, dates=Dates(tuple(pairs)))


@pytest.mark.slow
def test_shared_passes_equal_brute_force(recruits):
    for problem in map(small_problem, range(120)):
        solution = solve(problem, Settings(cores=lambda: 3))
        assert (solution.status, solution.cost) == ("optimal", solve(problem, Settings("brute-force")).cost)
    assert len(recruits) >= 10


def test_the_history_does_not_depend_on_the_cores(recruits, monkeypatch):
    monkeypatch.setattr(local_search, "_SWEEPS_BEFORE_IMPROVING", 0)
    for seed in range(12):
        problem = random_problem(seed, (14, 18), (90, 120))
        alone = solve(problem, Settings())
        assert alone.status == "optimal"
        for cores in (2, 5):
            assert solve(problem, Settings(cores=lambda cores=cores: cores)) == alone
    assert len(recruits) >= 10


def test_the_first_search_goes_on_when_another_runs_out_of_memory(recruits, monkeypatch):
    problems = [random_problem(seed, (14, 18), (90, 120)) for seed in range(8)]
    expected, steps, failures = (
        [solve(problem, Settings()).cost for problem in problems],
        shared_search._PartSearch.search,
        [],
    )

    def short_of_memory(self, pairs):
        if pairs:
            failures.append(pairs)
            raise Interrupted("memory")
        yield from steps(self, pairs)

    monkeypatch.setattr(shared_search._PartSearch, "search", short_of_memory)
    solutions = [solve(problem, Settings(cores=lambda: 2)) for problem in problems]
    assert [(solution.cost, solution.lower_bound) for solution in solutions] == [
        (cost, cost) for cost in expected
    ]
    assert failures


def test_workers_see_cores_become_idle():
    cores = Cores(6)
    with Pool(lambda _: cores(), 2) as pool:
        for tasks, each in ((9, 1), (3, 2), (1, 6)):
            cores.share_among(tasks)
            assert [result for _, result in pool.unordered(range(2))] == [each, each]


@pytest.mark.parametrize("jobs", [1, 4])
def test_a_lone_family_is_given_all_jobs(run, monkeypatch, jobs):
    monkeypatch.setattr("ilpdtl.cli.request.usable_cores", lambda: 8)
    seen, start = [], shared_search.SharedSearch.__init__

    def watched(self, bound, best):
        seen.append(best.limits.cores())
        start(self, bound, best)

    monkeypatch.setattr(shared_search.SharedSearch, "__init__", watched)
    run("reconcile", *EXAMPLE[:3], f"{EXAMPLE[3]}/tangled.nwk", "-o", "out", "-j", jobs)
    assert seen == [jobs]
