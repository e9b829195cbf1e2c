"""The validator must catch each way in which a history can be wrong."""

from dataclasses import replace

import pytest
from helpers import problem_of

from ilpdtl.exact.engine import solve
from ilpdtl.exact.settings import Settings
from ilpdtl.model.errors import InvalidHistory
from ilpdtl.model.known_dates import Dates
from ilpdtl.model.validate import validate

SPECIES, GENES = "((A,B)x,(C,D)y)r;", "(((A_1,B_1),C_1),(D_1,D_2));"


def first(history, kind):
    return next(event for event in history.events if event.kind == kind)


@pytest.mark.parametrize(
    ("kind", "field", "value", "words"),
    [
        ("duplication", "kind", "speciation", "daughter branch"),
        ("duplication", "kind", "transfer", "send one to another"),
        ("transfer", "kind", "duplication", "two copies"),
        ("transfer", "kind", "loss", "cannot have descendants"),
        ("transfer", "age", 2.5, "cannot happen at age"),
        ("transfer", "age", 2.0, "cannot happen at age"),
        ("speciation", "age", 0.1, "cannot happen at age"),
        ("leaf", "name", "D_1", "appears twice"),
        ("leaf", "name", "other", "does not explain"),
    ],
)
def test_a_damaged_event(kind, field, value, words):
    problem = problem_of(SPECIES, GENES, (1, 1, 1))
    history = solve(problem, Settings()).history
    setattr(first(history, kind), field, value)
    with pytest.raises(InvalidHistory, match=words):
        validate(history, problem.clades, problem.dates, True)


def test_another_gene_tree_other_dates_and_a_forbidden_transfer_loss():
    problem = problem_of(SPECIES, GENES, (1, 1, 1))
    history = solve(problem, Settings()).history
    with pytest.raises(InvalidHistory, match="does not explain"):
        validate(history, problem_of(SPECIES, "(((A_1,C_1),B_1),(D_1,D_2));").clades, Dates(), True)
    with pytest.raises(InvalidHistory, match="given dates"):
        validate(history, problem.clades, Dates(((1, 2),)), True)
    with pytest.raises(InvalidHistory, match="impossible age"):
        validate(replace(history, ages=(0.5, *history.ages[1:])), problem.clades, Dates(), True)
    problem = problem_of("(A,B);", "(A_1,A_2);", (5, 1, 1))
    with pytest.raises(InvalidHistory, match="transfer-loss"):
        validate(solve(problem, Settings()).history, problem.clades, Dates(), False)
