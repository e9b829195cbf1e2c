"""A good resolution of polytomies that are too large to list. It proves nothing.

Each round offers the undated program many trees near the best so far. Work is counted, so that runs repeat.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from random import Random
from typing import NamedTuple

from ...kernels.undated import best_tree
from ...model.clades import Clades
from ...model.costs import MOST_UNITS, Costs
from ...model.genes import GeneTree
from ...model.sample import clade_keys, short_key
from ...model.species import SpeciesTree
from ..problem import Limits, Problem
from ..relaxations import UNDATED_CELL_BYTES, relax

_WIDEST_PATCH = 24
_MOST_IN_FULL = 5
_IDLE_ROUNDS = 12
_FINER = 100  # Supports are priced in hundredths.
# In splits times species branches.
_WORK_A_ROUND = 30_000_000
_MOST_WORK = 1_500_000_000


@dataclass(frozen=True)
class _Resolution:
    """A binary tree, the species branch of each of its nodes, and its cost if time is ignored."""

    tree: GeneTree
    place: list[int]
    cost: int


def _keys(tree: GeneTree) -> list[int]:
    keys = [short_key(name) if leaf >= 0 else 0 for name, leaf in zip(tree.names, tree.species, strict=True)]
    for node in range(len(keys) - 1, 0, -1):
        keys[tree.parent[node]] ^= keys[node]
    return keys


def _as_the_species(found: _Resolution, species: SpeciesTree, keeps_copies: bool) -> GeneTree:
    """Join each polytomy's children as their branches are. Spare copies join at once, or at the top."""
    tree = found.tree
    children, top = tree.children, list(range(len(tree.parent)))
    lineages: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for node in range(1, len(top)):
        if node in tree.weak:
            top[node] = top[tree.parent[node]]
        else:
            lineages[top[tree.parent[node]]][found.place[node]].append(node)

    def join(a: int, b: int) -> int:
        children.append([a, b])
        return len(children) - 1

    def fewer(nodes: list[int], most: int) -> list[int]:
        while len(nodes) > most:
            nodes.append(join(nodes.pop(0), nodes.pop(0)))
        return nodes

    for node, on in lineages.items():
        if sum(map(len, on.values())) > 2:
            for x in reversed(range(species.internal)):
                few, many = sorted((on.pop(y, []) for y in species.children(x)), key=len)
                many = many if keeps_copies or not few else fewer(many, len(few))
                on[x] += [*map(join, few, many), *many[len(few) :]]
            children[node] = children[fewer(on[0], 1)[0]]
    return tree.rebuilt(children)


class _Search:
    def __init__(self, problem: Problem, genes: GeneTree, limits: Limits, worth: int = 0) -> None:
        """Giving up a weak branch of the user's costs `worth` times its support."""
        self.problem, self.limits, self.rooted, self.work = problem, limits, genes.rooted, 0
        keys = _keys(genes)
        self.random = Random(keys[0])
        self.firm = {key for node, key in enumerate(keys) if node not in genes.weak}
        self.firm |= set() if genes.rooted else {key ^ keys[0] for key in self.firm}
        self.worth = {keys[node]: round(worth * support) for node, support in genes.weak.items() if worth}
        self.worth |= {key ^ keys[0]: value for key, value in self.worth.items() if not genes.rooted}
        # A patch of d children has about d**2 clades and d**3 / 2 splits.
        cells = len(keys) * len(problem.species.names)
        wanted = int(min(max((4 * _WORK_A_ROUND / cells) ** 0.5, 3), _WIDEST_PATCH))
        self.width = min(max(limits.memory_share // (UNDATED_CELL_BYTES * cells), 3), wanted)
        self.cut_by = "memory" if self.width < wanted else ""

    def _has_time(self) -> bool:
        if self.limits.seconds_left <= 0:
            self.cut_by = "time"
        return self.cut_by != "time"

    def priced(self, clades: Clades) -> Problem:
        if not self.worth:
            return replace(self.problem, clades=clades)
        keys, penalty, most = clade_keys(clades), list[int](), max(self.worth.values())
        for clade in range(len(keys)):
            splits = clades.splits(clade)
            if clade < clades.root:
                penalty += [most - self.worth.get(keys[clade], 0)] * len(splits)
            else:  # Without a root, the two parts are one branch, which both have counted.
                penalty += [0 if self.rooted else self.worth.get(keys[part], 0) for part, _ in splits]
        return replace(self.problem, clades=replace(clades, penalty=penalty))

    def best_of(self, clades: Clades) -> _Resolution:
        problem = self.priced(clades)
        self.work += len(clades.split_left) * (len(problem.species.names) + 100)
        table = relax(problem, Limits(memory=self.limits.memory))
        nodes = best_tree(table, self.random.randrange(1 << 20))
        above = {part: node for node, (_, _, parts) in enumerate(nodes) for part in parts}
        tree = GeneTree(
            [above.get(clade, -1) for clade, _, _ in nodes],
            [clades.names[clade] for clade, _, _ in nodes],
            [clades.species[clade] for clade, _, _ in nodes],
            self.rooted,
        )
        weak = {node: 0.0 for node, key in enumerate(_keys(tree)) if key not in self.firm}
        return _Resolution(replace(tree, weak=weak), [branch for _, branch, _ in nodes], table.cost())

    def _bring_together(self, found: _Resolution, children: list[list[int]]) -> list[int]:
        """Turn a path so that two nodes on nearby branches become neighbours, and give its nodes."""
        tree, species, random = found.tree, self.problem.species, self.random
        one = random.randrange(1, len(children))
        x = found.place[one]
        others = random.sample(range(1, len(children)), min(len(children) - 1, 20))
        other = max(others, key=lambda node: species.depth[species.common_ancestor(x, found.place[node])])
        path: list[int] = []
        while one != other and len(path) < self.width:
            if one < other:
                other = self._turn(other, tree, children, 0)
                path.append(other)
            else:
                one = self._turn(one, tree, children, -1)
                path.append(one)
        if path and one == other:
            children[one].reverse()
        return path

    @staticmethod
    def _turn(node: int, tree: GeneTree, children: list[list[int]], side: int) -> int:
        if children[tree.parent[node]][side] != node:
            children[tree.parent[node]].reverse()
        return tree.parent[node]

    def near(self, found: _Resolution) -> Clades:
        return self.patched(found).expanded(_MOST_IN_FULL)

    def patched(self, found: _Resolution) -> GeneTree:
        """Return it with patches of weak branches collapsed, their children in a random order that fits."""
        tree, random = found.tree, self.random
        children = [below[:: random.choice((1, -1))] for below in tree.children]
        first = [
            node for _ in range(len(children) // 20 + 1) for node in self._bring_together(found, children)
        ]
        top, ways, dropped = list(range(len(children))), [len(below) for below in children], set[int]()
        for node in (*first[::-1], *random.sample(sorted(tree.weak), len(tree.weak))):
            if node in tree.weak and node not in dropped:
                above = tree.parent[node]
                while top[above] != above:
                    above = top[above]
                if ways[above] + ways[node] - 1 <= self.width:
                    top[node], ways[above] = above, ways[above] + ways[node] - 1
                    dropped.add(node)
        return tree.rebuilt(children, dropped)

    def run(self, floor: int) -> _Resolution:
        starts, species = [self.best_of(self.problem.clades)], self.problem.species
        for keeps_copies in (False, True):
            starts.append(self.best_of(_as_the_species(starts[0], species, keeps_copies).expanded(2)))
        improved = (self.best_of(self.near(start)) if self._has_time() else start for start in starts)
        best, idle = min(improved, key=lambda resolution: resolution.cost), 0
        patience = _IDLE_ROUNDS * (1 + len(best.tree.weak) // (2 * _WIDEST_PATCH)) ** 0.5
        while best.cost > floor and idle < patience and self.work < _MOST_WORK and self._has_time():
            found = self.best_of(self.near(best))
            best, idle = found, 0 if found.cost < best.cost else idle + 1
        return best


class Resolutions(NamedTuple):
    """A tree whose polytomies hold good resolutions. `cut_by` is any limit that ended their search early."""

    tree: GeneTree
    meets_the_floor: bool
    cut_by: str

    @property
    def clades(self) -> Clades:
        return self.tree.expanded(_MOST_IN_FULL)


def resolutions_to_try(problem: Problem, genes: GeneTree, floor: int, limits: Limits) -> Resolutions:
    """Search for good resolutions.

    `problem` holds one resolution of `genes`. None costs less than `floor`, if time is ignored. The cheapest
    resolution of a large polytomy explains away true transfers too. So unless it comes with a proof, each
    weak branch of the user's is kept if giving it up saves less than its support times a transfer.
    """
    search = _Search(problem, genes, limits)
    best, costs = search.run(floor), problem.costs
    if best.cost <= floor or not any(genes.weak.values()) or not costs.transfer:
        tree = best.tree if search.cut_by == "time" else search.patched(best)
        return Resolutions(tree, best.cost <= floor, search.cut_by)
    if max(costs.weights) * _FINER <= MOST_UNITS:
        d, t, lost = (_FINER * weight for weight in costs.weights)
        costs = Costs(d, t, lost, costs.unit / _FINER)
    worth = costs.transfer if problem.transfers else costs.duplication + costs.loss
    priced = _Search(replace(problem, costs=costs), genes, limits, worth)
    return Resolutions(priced.run(0).tree, False, priced.cut_by)
