"""`reconcile --correct-trees`, and the note that points to it."""

import json
from decimal import Decimal
from math import log10
from pathlib import Path
from random import Random

import pytest
from helpers import COSTS, contents, costs_of, table
from nearby_twins import Nearby, random_study

import ilpdtl

SPECIES = "(((A,B),C),(D,E));"
WEAK, STRONG = (f"(((A_1,C_1){support},B_1)100,(D_1,E_1)100);" for support in (30, 100))


@pytest.mark.parametrize("seed", range(24))
def test_the_optimum_equals_that_of_listing_every_nearby_tree(seed):
    random = Random(seed)
    species, genes = random_study(random, 6 if seed % 2 or seed < 4 else 5)
    nearby, weight = Nearby(genes, random, is_rooted=bool(seed % 2)), (0, 0.5, 2)[seed % 3]
    options = costs_of({"costs": random.choice(COSTS)})
    price = {b: Decimal(round(1000 * weight * max(log10(nearby.odds(b)), 0))) / 1000 for b in nearby.doubts}
    cost = min(
        ilpdtl.reconcile(species, tree, **options, support=False).cost
        + sum(price[b] for b in price.keys() - kept)
        for tree, kept in nearby.trees.items()
    )
    options |= {"correct_trees": True, "sample_weight": weight, "reroot": not nearby.is_rooted}
    for method in ("auto", "ilp", "brute-force"):
        result = ilpdtl.reconcile(species, nearby.newick, **options, method=method)
        assert (result.status, result.cost) == ("optimal", cost)


def test_a_weak_branch_gives_way_and_a_strong_one_does_not():
    weak, strong = (ilpdtl.reconcile(SPECIES, tree, correct_trees=True) for tree in (WEAK, STRONG))
    assert (weak.transfers, weak.cost, weak.tree_distance) == (0, weak.tree_penalty, 1)
    assert (strong.cost, strong.tree_penalty, strong.tree_distance) == (
        ilpdtl.reconcile(SPECIES, WEAK).cost,
        0,
        0,
    )


def test_lengths_alone_tell_which_branch_is_weak():
    short, long = (f"(((A_1:0.2,C_1:0.2):{x},B_1:0.2):0.2,(D_1:0.2,E_1:0.2):0.2);" for x in (0.002, 2))
    assert [ilpdtl.reconcile(SPECIES, x, correct_trees=True).tree_distance for x in (short, long)] == [1, 0]


@pytest.mark.parametrize(
    "genes", ["A_1;", "(A_1,B_1);", "(A_1,B_1,C_1);", "((A_1,D_1,B_1)40,(C_1,E_1)50,A_2);", "{star}"]
)
def test_small_trees_and_polytomies_cost_no_more_than_as_given(genes):
    genes = genes.format(star=f"((({','.join(f'{x}_{n}' for x in 'ABD' for n in range(5))}),E_1)20,C_1,E_2);")
    assert ilpdtl.reconcile(SPECIES, genes, correct_trees=True).cost <= ilpdtl.reconcile(SPECIES, genes).cost


def test_the_command_writes_the_corrected_trees(run, write):
    files = "-s", write("s", SPECIES), "-g", write("g", f"weak: {WEAK}\nstrong: {STRONG}\n")
    run("reconcile", *files, "--correct-trees", "-o", "out")
    assert "(A_1,B_1)" in Path("out/trees/weak.nwk").read_text().replace("B_1,A_1", "A_1,B_1")
    assert [row["tree_penalty"] != "0" for row in table("out/summary.tsv")] == [True, False]
    assert "was corrected" in Path("out/report.html").read_text()
    assert "--correct-trees" in run("reconcile", *files, "--resume", "-o", "out", code=1).stderr
    refusal = run("reconcile", *files, "--correct-trees", "--method", "paper", "-o", "paper", code=1)
    assert "cannot correct" in refusal.stderr
    for batch in (1, 2):
        run("reconcile", *files, "--correct-trees", "--batch", f"{batch}/2", "-o", batch)
    run("merge", 1, 2, "-o", "merged")
    assert contents("merged") == contents("out")


@pytest.mark.parametrize(
    ("tree", "options", "warns"), [(WEAK, [], 1), (STRONG, [], 0), (WEAK, ["--correct-trees"], 0)]
)
def test_transfers_on_weak_branches_draw_a_note(run, write, tree, options, warns):
    files = "-s", write("s", SPECIES), "-g", write("g", f"{tree}\n" * 5), *options
    words, said = "5 of the 5 transfers rest on", run("reconcile", *files, "-o", "out").stderr
    cautions = json.loads(Path("out/run.json").read_text())["cautions"]
    for text in (said, " ".join(cautions), Path("out/report.html").read_text()):
        assert text.count(words) == warns
    assert run("reconcile", *files, "--resume", "-o", "out").stderr.count("Add --correct-trees") == warns


def test_only_reconcile_corrects_trees():
    with pytest.raises(TypeError, match="correct_trees"):
        ilpdtl.significance(SPECIES, WEAK, correct_trees=True)
