"""--no-transfers, against the classic mapping of each gene node to the common ancestor of its species."""

from random import Random

import pytest
from helpers import COSTS, EXAMPLE, ODD_COSTS, costs_of, random_trees, table
from twins import nested

import ilpdtl


def paths(tree, above=()):
    """Each species' path from the root."""
    if isinstance(tree, str):
        return {tree: above}
    return paths(tree[0], (*above, 0)) | paths(tree[1], (*above, 1))


def mapped(genes, path_of):
    """The path of a gene tree's root, its duplications and its losses."""
    if isinstance(genes, str):
        return path_of[genes.partition("_")[0]], 0, 0
    (a, *one), (b, *other) = (mapped(part, path_of) for part in genes)
    shared = next((k for k, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), min(len(a), len(b)))
    is_duplication = shared in (len(a), len(b))
    losses = len(a) + len(b) - 2 * shared - 2 * (not is_duplication)
    return a[:shared], one[0] + other[0] + is_duplication, one[1] + other[1] + losses


def rootings(tree):
    found, stack = [], [(tree[0], tree[1]), (tree[1], tree[0])]
    while stack:
        found.append(pair := stack.pop())
        if not isinstance(pair[0], str):
            stack += [(pair[0][0], (pair[0][1], pair[1])), (pair[0][1], (pair[0][0], pair[1]))]
    return found


@pytest.mark.parametrize("seed", range(60))
def test_the_cost_is_that_of_the_classic_mapping(seed):
    random = Random(seed)
    species, genes = random_trees(random, (2, 12), (2, 14))
    costs, reroot = random.choice(COSTS + ODD_COSTS), seed % 3 == 0
    options = {"unsampled": seed % 5 == 0, "needed": True, "method": "ilp" if seed % 20 == 1 else "auto"}
    found = ilpdtl.reconcile(
        species, genes, transfers=False, reroot=reroot, **costs_of({"costs": costs}), **options
    )
    trees = rootings(nested(genes)) if reroot else [nested(genes)]
    counts = [mapped(tree, paths(nested(species)))[1:] for tree in trees]
    assert (found.status, found.transfers) == ("optimal", 0)
    assert float(found.cost) == pytest.approx(min(d * costs[0] + lost * costs[2] for d, lost in counts))


def test_polytomies_corrections_and_limits_bring_no_transfer():
    species, star = "(((A,B),C),(D,E));", f"[&R]({','.join(f'{x}_{n}' for x in 'ABCDE' for n in range(4))});"
    assert ilpdtl.reconcile(species, star, transfers=False).cost == 6
    weak = "(((A_1,C_1)30,B_1)100,(D_1,E_1)100);"
    assert ilpdtl.reconcile(species, weak, transfers=False).cost == 5
    corrected = ilpdtl.reconcile(species, weak, transfers=False, correct_trees=True)
    assert corrected.cost == corrected.tree_penalty < 1
    assert (
        ilpdtl.reconcile(species, "((A_1,E_1),(D_1,B_1));", transfers=False, time_limit=1e-9).transfers == 0
    )


@pytest.mark.slow
def test_the_commands(run):
    run("reconcile", *EXAMPLE, "--no-transfers", "-o", "cheapest")
    assert {row["transfers"] for row in table("cheapest/summary.tsv")} == {"0"}
    assert "--no-transfers" in run("reconcile", *EXAMPLE, "--resume", "-o", "cheapest", code=1).stderr
    run("estimate", *EXAMPLE, "--no-transfers", "-o", "out")
    assert table("out/transfers.tsv") == [] and {
        row["transfer_rate"] for row in table("out/families.tsv")
    } == {"0.0"}
    rows = [row for row in table("out/expected.tsv") if row["family"] == "tangled"]
    assert (
        sum(float(row["transfers_in"]) for row in rows) == 0 < sum(float(row["duplications"]) for row in rows)
    )
