"""Polytomies of any size, and the graphs that hold a tree's rootings and resolutions."""

import re
from random import Random

import pytest
import twins
from helpers import COSTS, ODD_COSTS, parse, problem_of, random_newick, random_problem, random_trees, table

import ilpdtl
from ilpdtl.exact.graphs import Assumptions
from ilpdtl.exact.polytomies.gene_count_bound import gene_count_bound
from ilpdtl.exact.problem import Limits, Problem
from ilpdtl.exact.relaxations import relax
from ilpdtl.inputs.reader import Reader, ReadOptions
from ilpdtl.kernels.undated import best_tree, split_bounds
from ilpdtl.model import genes as gene_trees
from ilpdtl.model.costs import Costs
from ilpdtl.read.notes import Notes


def with_supports(tree, random):
    return re.sub(r"\)(?!;)", lambda _: f"){random.choice((0, 0, 90))}", tree)


def firm_clades(tree):
    """Of a tree from `with_supports`."""
    firm, stack = set(), [set()]
    for token in re.findall(r"\(|\)\d*|\w+", tree):
        below = stack.pop() if token[0] == ")" else {token}
        if token == "(":
            stack.append(set())
        else:
            stack[-1] |= below
            firm |= {frozenset(below)} if token == ")90" else set()
    return firm


def trees_of(clades, u):
    if clades.species[u] >= 0:
        return [(clades.names[u], {})]
    return [
        ((a, b), {u: (v, w)} | some | more)
        for v, w in clades.splits(u)
        for a, some in trees_of(clades, v)
        for b, more in trees_of(clades, w)
    ]


@pytest.mark.parametrize("seed", range(40))
def test_the_graph_holds_each_rooting_and_resolution_once(seed):
    random, reroot = Random(seed), seed % 2 == 0
    species, genes = random_trees(random, genes=(1, 6))
    genes = with_supports(genes, random)
    clades = problem_of(species, genes, reroot=reroot, collapse_below=50).clades
    given, firm = twins.nested(re.sub(r"\)\d+", ")", genes)), firm_clades(genes)
    everyone = twins.genes_of(given)
    halves = {everyone} if isinstance(given, str) else set(map(twins.genes_of, given))
    firm = (
        firm - halves
        if reroot and not all(half in firm or len(half) == 1 for half in halves)
        else firm | halves
    )
    sides = twins.branches_of if reroot else twins.clades_of
    expected = [t for t, _ in twins.trees_from(everyone, lambda *_: True) if firm - {everyone} <= sides(t)]
    found = [frozenset(twins.clades_of(tree)) for tree, _ in trees_of(clades, clades.root)]
    assert len(found) == len(expected)
    assert set(found) == {frozenset(twins.clades_of(tree)) for tree in expected}


@pytest.mark.parametrize("seed", range(40))
def test_the_pass_from_the_root_gives_each_split_its_best_tree(seed):
    problem = random_problem(seed, (1, 7), (2, 6), COSTS + ODD_COSTS)
    names, random = problem.species.names, Random(seed)
    species = re.sub(r"\)\w*", ")", ilpdtl.write.newick.write_species_tree(problem.species))
    genes = with_supports(random_newick(problem.clades.genes, random), random)
    clades = problem_of(species, genes, reroot=True, collapse_below=50).clades
    clades.penalty.extend(random.randrange(4) for _ in clades.split_left)

    def undated(graph):
        return relax(
            Problem(
                problem.species,
                graph,
                problem.costs,
                transfer_loss=problem.transfer_loss,
                unsampled=seed % 2 == 0,
            ),
            Limits(),
        )

    least = {}
    for _, choice in trees_of(clades, clades.root):
        cost = undated(clades.narrowed(choice)).cost()
        least |= {split: min(cost, least.get(split, cost)) for split in choice.values()}
    cap = undated(clades).cost() + random.choice((0, 2, 1000 * len(names)))
    expected = [
        min(least[split], cap + 1) for split in zip(clades.split_left, clades.split_right, strict=True)
    ]
    assert split_bounds(undated(clades), cap).tolist() == expected
    choice = {clade: parts for clade, _, parts in best_tree(undated(clades), seed)}
    assert undated(clades.narrowed(choice)).cost() == min(least.values())


def test_the_bound_from_gene_counts_holds_for_every_tree_and_is_often_met():
    met = 0
    for seed in range(120):
        species, genes = random_trees(Random(seed), (1, 7), (3, 7))
        star, costs = f"[&R]({re.sub('[();]', '', genes)});", Random(seed).choice(COSTS + ODD_COSTS)
        problem = problem_of(species, star, costs, unsampled=seed % 2 == 0)
        assert gene_count_bound(problem) <= relax(problem, Limits()).cost()
        met += gene_count_bound(problem) == relax(problem, Limits()).cost()
    assert met > 90


def test_the_search_for_large_polytomies_is_honest_and_mostly_finds_the_optimum(monkeypatch):
    found = 0
    for seed in range(30):
        random, options = Random(seed), {"collapse_below": 50, "reroot": seed % 2 == 0}
        species, genes = random_trees(random, (5, 9), (9, 11))
        genes = with_supports(genes, random)
        optimum = ilpdtl.reconcile(species, genes, **options)
        with monkeypatch.context() as patch:
            patch.setattr(gene_trees, "MOST_SPLITS", 0)
            result = ilpdtl.reconcile(species, genes, **options)
        assert result.lower_bound <= optimum.lower_bound <= optimum.cost <= result.cost
        assert (result.status == "optimal") == (result.lower_bound == result.cost)
        tree = twins.nested(re.sub(r"\)g\d+", ")", result.to_newick()))
        halves = set(map(twins.genes_of, twins.nested(re.sub(r"\)\d+", ")", genes))))
        if options["reroot"]:
            assert firm_clades(genes) - halves <= twins.branches_of(tree)
        else:
            assert firm_clades(genes) | halves <= twins.clades_of(tree)
        found += result.cost == optimum.cost
    assert found >= 27


def test_a_polytomy_beside_one_that_is_too_large_to_list_has_all_its_resolutions():
    random, names = Random(1), [f"S{i}" for i in range(30)]
    reader = Reader(parse(random_newick(names, random)), ReadOptions(), Notes())
    small, large = (",".join(f"{x}_{count}" for x in random.sample(names, count)) for count in (8, 16))
    genes = reader.gene_tree(parse(f"[&R](({small}),({large}));"))
    problem = Assumptions(reader.species, Costs.of(), reader.dates).problem(genes, Limits())
    (parts,) = problem.clades.splits(problem.clades.root)
    assert problem.left_out and 2**7 - 1 in [len(problem.clades.splits(part)) for part in parts]


@pytest.mark.parametrize(("copies", "cost"), [(1, 0), (2, 2), (100, 198)])
def test_a_hundred_identical_sequences(copies, cost):
    names = [f"S{i}" for i in range(100 // copies)]
    genes = [f"{name}_{copy}" for name in names for copy in range(copies)]
    Random(1).shuffle(genes)
    result = ilpdtl.reconcile(random_newick(names, Random(2)), f"({','.join(genes)});")
    assert (result.status, result.cost) == ("optimal", cost)


@pytest.mark.parametrize("command", ["reconcile", "date"])
@pytest.mark.slow
def test_without_a_proof_the_summary_says_why(run, write, command):
    genes = f"((A_1,C_1),(B_1,D_1),{','.join(f'A_{i}' for i in range(2, 14))});"
    said = run(
        command, "-s", write("s", "((A,B),(C,D));"), "-g", write("g", genes), "--time-limit", 2, "-o", "out"
    )
    (row,) = table("out/summary.tsv")
    assert (row["status"], row["lower_bound"], row["undated_cost"]) == ("feasible", "24", "")
    assert "up to 10 children" in row["message"]
    assert command == "reconcile" or "not proven (lower bound 24): not all resolutions" in said.stdout


@pytest.mark.parametrize(("support", "transfers"), [(0, 0), (5, 0), (69, 1)])
def test_a_large_polytomy_keeps_weak_branches_that_are_worth_more_than_they_cost(support, transfers):
    """A_1 lies three weak branches from its place. The copies of G rule out a proof."""
    genes = f"((((A_1,E_1){support},D_1){support},C_1){support},B_1)100"
    copies = ",".join(f"F_{i}" for i in range(11))
    tree = f"({genes},({copies},(G_1,G_2)100,(F_11,G_3)100)100);"
    result = ilpdtl.reconcile("(((((D,E),C),B),A),(F,G));", tree, collapse_below=70, dup_cost=1, loss_cost=9)
    moved = [event for event in result.events if event.kind == "transfer" and event.recipient == "A"]
    assert (result.status, len(moved)) == ("feasible" if support else "optimal", transfers)
