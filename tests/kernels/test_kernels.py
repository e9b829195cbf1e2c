"""Each compiled kernel against its plain twin."""

from itertools import pairwise
from math import inf
from random import Random

import numpy as np
import pytest
import twins
from helpers import COSTS, ODD_COSTS, leave_no_room, random_pairs, random_problem, random_ranking

from ilpdtl.dating.descent import Rankings
from ilpdtl.exact.dated_program import DatedProgram
from ilpdtl.exact.problem import Limits, known_order
from ilpdtl.exact.relaxations import lineage_bound, relax
from ilpdtl.kernels.dated_tables import DatedTables, SweptTables, table_bytes
from ilpdtl.kernels.memory_vectors import vector_bytes
from ilpdtl.kernels.order import Demands
from ilpdtl.model.history import ages_of_ranking
from ilpdtl.model.known_dates import Dates

# Costs that need 32 and 64 bits.
WIDE_COSTS = [(2.001, 3.007, 0.999), (3.000000001, 2.000000003, 1)]
PLENTY = 1 << 50


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize("unsampled", [False, True])
def test_undated_table(seed, unsampled):
    problem = random_problem(seed, costs=COSTS + ODD_COSTS, reroot=seed % 3 == 0, unsampled=unsampled)
    table = relax(problem, Limits()).table
    assert [[inf if v >= PLENTY else v for v in row] for row in table.tolist()] == [
        list(row.values()) for row in twins.undated_table(problem)
    ]


def random_ages(species, random, with_ties):
    ages = list(ages_of_ranking(random_ranking(species, random)))
    for node in reversed(range(species.internal)) if with_ties else ():
        ages[node] = max(ages[child] for child in species.children(node)) + random.randint(1, 2)
    return ages


@pytest.mark.parametrize("seed", range(120))
@pytest.mark.parametrize("unsampled", [False, True])
def test_dated_cost_with_and_without_ties(monkeypatch, seed, unsampled):
    problem = random_problem(
        seed, (1, 11), (1, 9), COSTS + ODD_COSTS + WIDE_COSTS, reroot=seed % 3 == 0, unsampled=unsampled
    )
    ages, whole = random_ages(problem.species, Random(seed), seed % 2), DatedProgram(problem, PLENTY)
    leave_no_room(monkeypatch, "table")
    assert whole.cost(ages) == DatedProgram(problem, PLENTY).cost(ages) == twins.dated_cost(problem, ages)


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("unsampled", [False, True])
def test_a_change_is_priced_as_a_full_pass_would(seed, unsampled):
    problem = random_problem(
        seed, (4, 22), (2, 30), COSTS + WIDE_COSTS, reroot=seed % 4 == 0, unsampled=unsampled
    )
    ranking = tuple(random_ranking(problem.species, Random(seed)))
    program, fresh = DatedProgram(problem, PLENTY), DatedProgram(problem, PLENTY)
    cost = program.cost(ages_of_ranking(ranking))
    rankings = Rankings(problem.species, Dates())
    for change in (change for distance in (1, 2, 5, 11) for change in rankings.shifts(ranking, distance)):
        assert program.tables.cost_if(*change) == fresh.cost(ages_of_ranking(change.applied(ranking)))
    assert program.tables.cost() == cost


@pytest.mark.parametrize("seed", range(90))
def test_a_sweep_gives_the_histories_of_the_whole_tables(monkeypatch, seed):
    costs = [each for each in COSTS + ODD_COSTS + WIDE_COSTS if each[1] + each[2]]
    problem = random_problem(seed, (2, 200), (2, 40), costs, reroot=seed % 5 == 0, unsampled=seed % 3 == 0)
    whole = DatedProgram(problem, PLENTY, whole=True)
    leave_no_room(monkeypatch, "table")
    swept = DatedProgram(problem, PLENTY)
    assert (type(whole.tables), type(swept.tables)) == (DatedTables, SweptTables)
    for with_ties in (False, True):
        ages = random_ages(problem.species, Random(seed), with_ties)
        assert swept.cost(ages) == whole.cost(ages)
        ours, theirs = swept.ties(Limits()), whole.ties(Limits())
        assert ours.count() == theirs.count()
        assert swept.best_of(ours, True) == whole.best_of(theirs, True)


@pytest.mark.parametrize("vectors", [False, True])
@pytest.mark.parametrize("seed", range(50))
@pytest.mark.parametrize("unsampled", [False, True])
def test_lineage_bound_before_during_and_after_assumptions(seed, vectors, unsampled):
    problem = random_problem(seed, (4, 6), (8, 14), COSTS + WIDE_COSTS, unsampled=unsampled)
    pairs = random_pairs(problem.species, Random(seed))

    def expected(known):
        cost = twins.lineage_costs(problem, known)
        return min(cost(problem.clades.root, x, frozenset()) for x in range(len(problem.species.names)))

    bound = lineage_bound(problem, relax(problem, Limits()), Limits())
    if vectors:
        bound.add_vectors()
    free = expected([])
    assert bound.bound(PLENTY, PLENTY) == free
    bound.save()
    for pair in pairs:
        bound.assume(*pair)
    assert bound.bound(PLENTY, PLENTY) == expected(pairs)
    bound.restore()
    assert bound.bound(PLENTY, PLENTY) == free


@pytest.mark.parametrize("vectors", [False, True])
@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize("unsampled", [False, True])
def test_lineage_bound_is_exact_under_a_ranking(seed, vectors, unsampled):
    """Large enough for the shortlist of recipients to overflow, and for rows to be refreshed."""
    problem = random_problem(seed, (8, 70), (10, 40), reroot=seed % 5 == 0, unsampled=unsampled)
    ranking = random_ranking(problem.species, Random(seed))
    bound = lineage_bound(problem, relax(problem, Limits()), Limits())
    if vectors:
        bound.add_vectors()
    values = [bound.bound(PLENTY, PLENTY)]
    for count, pair in enumerate(pairwise(ranking)):
        bound.save()
        bound.assume(*pair)
        values += [bound.bound(PLENTY, PLENTY)] if count % 9 == 0 else []
    values.append(bound.bound(PLENTY, PLENTY))
    assert values == sorted(values)
    assert values[-1] == DatedProgram(problem, PLENTY).cost(ages_of_ranking(ranking))
    assert bound.demands().conflicts() == []


@pytest.mark.parametrize("seed", range(40))
def test_vectors_lie_between_their_twin_and_the_exact_lineage_cost(seed):
    """The kernel also feeds each clade's first column back into the undated row of its parent."""
    problem = random_problem(seed, (3, 5), (4, 9))
    species, pairs = problem.species, random_pairs(problem.species, Random(seed), 1)
    bound = lineage_bound(problem, relax(problem, Limits()), Limits())
    for pair in pairs:
        bound.assume(*pair)
    bound.add_vectors()
    exact, older = twins.lineage_costs(problem, pairs), twins.closure(species, pairs)
    for u, rows in enumerate(twins.memory_vectors(problem, pairs)):
        for x, row in rows.items():
            for m, least in row.items():
                entry = int(bound.vectors.table[u, x, m + 1])
                assert least <= (inf if entry >= 15_000 else entry) <= exact(u, x, older[m])


@pytest.mark.parametrize("seed", range(60))
def test_order_and_conflicts(seed):
    random = Random(seed)
    species = random_problem(seed, (4, 7)).species
    known = random_pairs(species, random, 1)
    order, older = known_order(species, Dates(tuple(known))), twins.closure(species, known)
    assert [set(np.flatnonzero(row)) for row in order.matrix()] == [older[x] for x in range(species.internal)]
    wanted = [tuple(random.sample(range(species.internal), 2)) for _ in range(5)]
    wanted = [(a, b) for a, b in wanted if b not in older[a]]
    demands, fitting = Demands(order, wanted), set(twins.rankings(species, known + wanted))
    assert bool(demands.conflicts()) == (not fitting)
    assert set(twins.rankings(species, known + demands.pairs())) == fitting
    ranking = tuple(demands.ranking(np.zeros(species.internal)))
    assert ranking in (fitting or set(twins.rankings(species, known)))


def test_sizes_pass_32_bits():
    problem = random_problem(0, (20_000, 20_000), (2, 2), WIDE_COSTS[1:])
    assert table_bytes(problem.instance) == 20_000 * 20_008 * 8
    assert vector_bytes(problem.instance) == 3 * 40_000 * 20_000 * 8
