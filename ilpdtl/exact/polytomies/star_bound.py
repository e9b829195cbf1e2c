"""A lower bound for a rooted gene tree whose large polytomies are stars: nodes with only genes below them.

A parasite on many hosts is one. See "Large polytomies" in docs/algorithm.md for the argument.
"""

from contextlib import suppress
from dataclasses import replace

from ...kernels.lineage_bound import Interrupted
from ...model.clades import Clades
from ...model.genes import MOST_CHILDREN, GeneTree
from ..branch_and_bound import Search
from ..incumbent import Incumbent
from ..problem import Limits, Problem
from ..relaxations import lineage_bound, relax

_MOST_WORK = 200_000_000  # in the units of the bound with memory


def presence_costs(problem: Problem, homes: set[int]) -> list[int]:
    """For each branch, return the least cost for lineages that start there to end in all of `homes`.

    Only gains and losses of presence are counted, and a donor is taken to be always at hand.
    """
    species, costs = problem.species, problem.costs
    # The cost within a branch's subtree, if a copy enters it and if none does.
    present, absent = [0] * len(species.names), [0] * len(species.names)
    for x in species.postorder:
        if x in homes:
            absent[x] = costs.transfer
        elif daughters := species.children(x):
            kept, empty = (sum(table[y] for y in daughters) for table in (present, absent))
            present[x], absent[x] = min(kept, costs.loss + empty), min(empty, costs.transfer + kept)
        else:
            present[x] = costs.loss
    outside = [0] * len(present)
    for x in range(1, len(present)):
        parent = species.parent[x]
        outside[x] = outside[parent] + absent[sum(species.children(parent)) - x]
    return [within + beside for within, beside in zip(present, outside, strict=True)]


def _add_stand_in(graph: Clades, problem: Problem, homes: set[int]) -> int:
    """Add a clade that costs a duplication and `presence_costs` on each branch, and return its number.

    Its splits are those of a copy of the species tree, each of which is free on its own branch alone.
    """
    species, copy = problem.species, dict[int, int]()
    for x in species.postorder:
        splits = [(copy[species.left[x]], copy[species.right[x]])] if species.children(x) else []
        copy[x] = graph.add(splits, "" if splits else f"\0{len(graph.names)}", -1 if splits else x)
        graph.penalty.extend([0] * len(splits))
    splits = []
    for x, cost in enumerate(presence_costs(problem, homes)):
        if daughters := species.children(x):
            splits.append((copy[daughters[0]], copy[daughters[1]]))
            graph.penalty.append(cost + problem.costs.duplication)
        else:
            splits.append((copy[x], graph.add([], f"\0{len(graph.names)}", x)))
            graph.penalty.append(cost)
    return graph.add(splits)


def _relaxed(problem: Problem, tree: GeneTree, stars: list[int]) -> Clades | None:
    """Return the graph of all resolutions with a stand-in for each star, if the rest can be listed."""
    children, names, homes = tree.children, list(tree.names), list(tree.species)
    hosts = {}
    for star in stars:
        names[star], homes[star] = names[children[star][0]], homes[children[star][0]]
        hosts[names[star]], children[star] = {tree.species[leaf] for leaf in children[star]}, []
    rest = replace(tree, names=names, species=homes).rebuilt(children)
    if not rest.is_listable:
        return None
    given, graph, number = rest.clades(), Clades.empty(), list[int]()
    for clade, (name, home) in enumerate(zip(given.names, given.species, strict=True)):
        if name in hosts:
            number.append(_add_stand_in(graph, problem, hosts[name]))
        else:
            splits = [(number[v], number[w]) for v, w in given.splits(clade)]
            number.append(graph.add(splits, name, home))
            graph.penalty.extend([0] * len(splits))
    return graph


def star_bound(problem: Problem, genes: GeneTree, limits: Limits) -> int:
    """Return a bound on the cost of every resolution, or 0 if the tree is not of this kind."""
    tree = genes.collapsed()
    children = tree.children
    stars = [node for node, below in enumerate(children) if len(below) > MOST_CHILDREN]
    are_stars = not any(children[child] for star in stars for child in children[star])
    if not (genes.rooted and stars and are_stars) or (graph := _relaxed(problem, tree, stars)) is None:
        return 0
    relaxed = replace(problem, clades=graph, left_out=None)
    best = Incumbent(relaxed, limits)
    with suppress(Interrupted):
        relaxation = relax(relaxed, limits)
        best.raise_lower(relaxation.cost())
        if best.has_room and not relaxed.jumps_are_free:
            search = Search(lineage_bound(relaxed, relaxation, limits), best)
            for _ in search.run():
                limits.check()
                if search.work > _MOST_WORK:
                    break
    return max(best.lower - len(stars) * problem.costs.duplication, 0)
