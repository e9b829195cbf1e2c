"""Species trees as they come: roots, polytomies, time trees and missing species."""

import re
from pathlib import Path
from random import Random

import pytest
from helpers import parse, problem_of, random_newick, random_trees, table
from test_inputs import resolutions

import ilpdtl
from ilpdtl.exact.polytomies import species_resolution
from ilpdtl.write.newick import write_nested


def sides(species):
    return {frozenset(species.names[a : b + 1]) for a, b in species.spans}


@pytest.mark.parametrize("seed", range(30))
def test_any_side_of_any_branch_can_be_the_outgroup(seed):
    random = Random(seed)
    text = random_trees(random, (3, 9))[0]
    given = problem_of(text, "S0;").species
    everyone = frozenset(given.names[given.internal :])
    both = {side for one in sides(given) for side in (one, everyone - one)}
    tree = parse(text)
    if seed % 2:
        tree = tree.without({next(node for node in tree.children[0] if tree.children[node])})
    text = write_nested(tree.children.__getitem__, tree.labels.__getitem__)
    for side in both - {everyone, frozenset()}:
        rooted = problem_of(text, "S0;", outgroup=",".join(side)).species
        assert {side, everyone - side} <= sides(rooted) <= both


def test_an_outgroup_keeps_the_names_that_still_hold():
    species = problem_of("(((A,B)x,(C,D)y)p,(E,F)z)r;", "A;", outgroup="x").species
    assert {"x", "y", "z"} == set(species.names) & set("xyzpr")
    assert problem_of("((A,B)x,(C,D)y)r;", "A;", outgroup="C, D").species.names[:3] == ("r", "x", "y")


@pytest.mark.parametrize(
    ("species", "warns"),
    [
        ("(A,(B,((C,D)1:0.5,E)0.9:0.5));", True),
        ("(A,(B,((C,D)1:0.5,E)0.9:0.5):0.0);", True),
        ("(A:1,(B:1,((C:1,D:1)1:0.5,E:1)0.9:0.5):0.3);", False),
        ("(A,(B,((C,D),E)));", False),
    ],
)
def test_a_root_that_looks_arbitrary(species, warns):
    assert any("--outgroup" in note for note in ilpdtl.reconcile(species, "A;").notes) == warns


def test_the_refusal_lists_every_polytomy():
    with pytest.raises(ilpdtl.InputError) as caught:
        ilpdtl.reconcile("((A,B,C)x,(D,E,F,G),H);", "A;")
    words = [
        "3 polytomies",
        "'x' that joins 'A', 'B', 'C'",
        "'D', 'E', 'F', 'G' has 4",
        "--resolve-species",
        "--outgroup",
    ]
    assert [word for word in words if word not in str(caught.value)] == []


@pytest.mark.parametrize("seed", range(15))
def test_a_small_polytomy_gets_the_cheapest_resolution(seed):
    species = "((S0,S1,(S2,S3),S4),S5);"
    genes = random_trees(Random(seed), (6, 6), (8, 14))[1]
    least = min(ilpdtl.reconcile(tree, genes).undated_cost for tree in resolutions(species))
    result = ilpdtl.reconcile(species, genes, resolve_species=True)
    assert result.undated_cost == least
    assert any("that joins 'S0', 'S1', 'S2', 'S4' was resolved as (" in note for note in result.notes)


@pytest.mark.parametrize("votes_alone", [False, True])
@pytest.mark.slow
def test_a_large_polytomy_gets_the_tree_that_the_genes_evolved_on(run, write, monkeypatch, votes_alone):
    if votes_alone:
        monkeypatch.setattr(species_resolution, "_MOST_WORK_A_TRY", 0)
    run("simulate", "-o", "data", "--species-count", 12, "--families", 40)
    star = write("star", "[&R](" + ",".join(f"S{i}" for i in Random(1).sample(range(1, 13), 12)) + ");")
    for batch in (1, 2):
        run(
            "reconcile",
            "-s",
            star,
            "-g",
            "data/genes",
            "--resolve-species",
            "--batch",
            f"{batch}/2",
            "-o",
            batch,
        )
    run("merge", 1, 2, "-o", "out")
    true, found = (
        problem_of(Path(f"{name}/species.nwk").read_text(), "S1;").species for name in ("data", "out")
    )
    assert sides(found) == sides(true)
    leaves = [row for row in table("out/events.tsv") if row["kind"] == "leaf"]
    assert all(row["gene_node"].startswith(row["branch"] + "_") for row in leaves)


def test_the_order_of_children_does_not_settle_a_tie():
    found = set()
    for seed in range(6):
        star = "((" + ",".join(Random(seed).sample("ABCD", 4)) + "),E);"
        tree = ilpdtl.reconcile(star, "(A,E);", resolve_species=True).dated_tree()
        found.add(frozenset(frozenset(leaf.name for leaf in c.get_terminals()) for c in tree.find_clades()))
    assert len(found) == 1


@pytest.mark.parametrize(
    "species",
    ["((A:1,B:1,C:1):2,D:3);", "(((A:1,B:1)'14':0.000,C:1)'13':2,D:3);", "(((A:0,B:0):1,C:1):2,D:3);"],
)
def test_time_trees_with_ties(species):
    result = ilpdtl.reconcile(species, "(((A,B),C),D);", dated=True, resolve_species=True)
    tree = result.dated_tree()
    assert (result.cost, tree.distance("D")) == (0, 3)
    assert tree.distance(tree.common_ancestor("A", "C"), "C") == pytest.approx(1)


def test_timetrees_numbers_name_nodes_in_tables_and_messages():
    with pytest.raises(ilpdtl.InputError, match="the species tree puts '13' before '14'"):
        ilpdtl.reconcile("(((A,B)'14',C)'13',D);", "A;", older_than=[("14", "13")])
    with pytest.raises(ilpdtl.InputError, match=re.escape("the species tree puts 'A+C' before 'A+B'")):
        ilpdtl.reconcile("(((A,B),C),D);", "A;", older_than=[("A+B", "A+C")])


@pytest.mark.parametrize(
    ("genes", "table_"),
    [
        ("((A_1,(Y_1,Z_1)),(B_1,Z_2));", None),
        ("((A_1,(y,z)),(B_1,w));", "A_1 A\nB_1 B\ny Y\nz Z\nw Z\n"),
        ("((A_1[&&NHX:S=A],(y[&&NHX:S=Y],z[&&NHX:S=Z])),(B_1[&&NHX:S=B],w[&&NHX:S=Z]));", None),
    ],
)
def test_genes_of_other_species_are_dropped_with_a_count(run, write, genes, table_):
    words = ["reconcile", "-s", write("s", "(A,B);"), "-g", write("g", genes * 2), "-o", "out"]
    words += ["-m", write("m", table_)] if table_ else []
    assert "add --drop-unknown" in run(*words, code=1).stderr
    assert "species that the species tree lacks were dropped: 6;" in run(*words, "--drop-unknown").stderr
    assert [row["gene_node"] for row in table("out/events.tsv")] == ["g1", "A_1", "B_1"] * 2


def test_dropping_keeps_the_tree_of_the_others():
    genes = random_newick([f"{name}_{i}" for i, name in enumerate("ABCDZZZABCZ")], Random(1))
    kept = parse(genes)
    kept = kept.pruned({leaf for leaf in kept.leaves if kept.labels[leaf][0] == "Z"})
    assert len(kept.parent) == 2 * 7 - 1
    text = write_nested(kept.children.__getitem__, kept.labels.__getitem__)
    species = "((A,B),(C,D));"
    assert (
        ilpdtl.reconcile(species, genes, drop_unknown=True).events == ilpdtl.reconcile(species, text).events
    )
