"""The birth-death process of van Iersel, Scornavacca and Kelk (2014): genes along a dated species tree."""

from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

from .errors import InputError
from .genes import GeneTree
from .history import History, Kind
from .species import SpeciesTree
from .timeline import set_ages

_MOST_EVENTS = 200_000
_MOST_TRIES = 10_000


@dataclass(frozen=True)
class Rates:
    """Events for each gene and unit of time."""

    duplication: float
    transfer: float
    loss: float


def paper_rates(random: Random) -> Rates:
    """One family's rates for each million years, drawn as in the paper."""
    loss = random.uniform(0.001, 0.0018)
    birth, share = loss * random.uniform(0.5, 1.1), random.uniform(0.7, 1)
    return Rates(birth * share, birth * (1 - share), loss)


def random_species_tree(count: int, age: float, random: Random) -> tuple[SpeciesTree, tuple[float, ...]]:
    """A pure-birth (Yule) tree, with its root at `age`."""
    children: dict[int, tuple[int, int]] = {}
    split_at, alive, now = {}, [0], 0.0
    while len(alive) < count:
        node = alive.pop(random.randrange(len(alive)))
        children[node], split_at[node] = (2 * len(children) + 1, 2 * len(children) + 2), now
        alive += children[node]
        now += random.expovariate(len(alive))
    order, stack = [], [0]
    while stack:
        order.append(stack.pop())
        stack += reversed(children.get(order[-1], ()))
    position = {node: place for place, node in enumerate(order)}
    inner, leaves = (
        [node for node in order if node in children],
        [node for node in order if node not in children],
    )
    names = {
        node: f"{letter}{i}"
        for letter, nodes in (("n", inner), ("S", leaves))
        for i, node in enumerate(nodes, 1)
    }
    below = [[position[child] for child in children.get(node, ())] for node in order]
    ages = [age * (1 - split_at[node] / now) for node in inner]
    return SpeciesTree.from_preorder([names[node] for node in order], below), (*ages, *[0.0] * count)


def _evolve(species: SpeciesTree, ages: Sequence[float], rates: Rates, random: Random) -> History:
    """Everything that happened to one gene at the root, dead ends included."""
    history, total = History(species), rates.duplication + rates.transfer + rates.loss
    stack = [(0, ages[0], -1)]
    while stack:
        branch, age, parent = stack.pop()
        age = max(ages[branch], age - random.expovariate(total)) if total else ages[branch]
        kind: Kind
        after: Sequence[int]
        if age == ages[branch]:
            after = species.children(branch)
            kind = "speciation" if after else "leaf"
        elif (draw := random.uniform(0, total)) < rates.duplication:
            kind, after = "duplication", (branch, branch)
        elif draw < rates.duplication + rates.transfer:
            alive = [
                y for y in range(1, len(ages)) if y != branch and ages[y] < age < ages[species.parent[y]]
            ]
            kind, after = "transfer", (branch, random.choice(alive))
        else:
            kind, after = "loss", ()
        index = history.add(kind, branch, parent)
        history.events[index].age = age
        stack += [(child, age, index) for child in reversed(after)]
        if index > _MOST_EVENTS:
            raise InputError(
                f"a family grew past {_MOST_EVENTS:,} events. Lower the rates of duplication and transfer."
            )
    return history


def _visible_part(full: History) -> History:
    """From the first gene node on, without the duplications and transfers whose new copy died out."""
    history, kept = History(full.species), full.surviving()
    stack, genes = [(full.gene_nodes()[0], -1)], 0
    while stack:
        index, parent = stack.pop()
        event = full.events[index]
        if not kept[index] and event.kind != "leaf":
            history.add("loss", event.branch, parent)
        elif len(kept[index]) == 1 and full.events[kept[index][0]].branch == event.branch:
            stack.append((kept[index][0], parent))
        else:
            genes += event.kind == "leaf"
            name = f"{full.species.names[event.branch]}_g{genes}" if event.kind == "leaf" else ""
            added = history.add(event.kind, event.branch, parent, name)
            stack += [(child, added) for child in reversed(event.children)]
    history.name_gene_nodes()
    return history


def simulate_family(species: SpeciesTree, ages: Sequence[float], rates: Rates, random: Random) -> History:
    """The true history of a family with two genes or more, as far as its genes can show it."""
    for _ in range(_MOST_TRIES):
        full = _evolve(species, ages, rates, random)
        if sum(event.kind == "leaf" for event in full.events) >= 2:
            history = _visible_part(full)
            set_ages(history, ages, has_units=True)
            return history
    raise InputError(
        f"none of {_MOST_TRIES:,} families kept two genes. "
        "Lower the loss rate, or check the unit of the tree's ages."
    )


def gene_tree_of(history: History) -> GeneTree:
    tree, number = GeneTree([], [], [], rooted=True), {-1: -1}
    for index, (event, kept) in enumerate(zip(history.events, history.surviving(), strict=True)):
        number[index] = number[event.parent]
        if len(kept) == 2 or event.kind == "leaf":
            number[index] = len(tree.parent)
            tree.parent.append(number[event.parent])
            tree.names.append("" if kept else event.name)
            tree.species.append(-1 if kept else event.branch)
    return tree
