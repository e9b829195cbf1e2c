"""SylvX: a history as stretches of species branches, and both trees with the ids that it uses."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate, pairwise

from ..kernels.texts import numbered_nodes
from ..model.history import History
from ..model.species import SpeciesTree
from .names import RULES, event_names, species_names
from .newick import number, write_nested, write_species_tree

# The subdivided tree grows with the square of the number of species.
MOST_SPECIES_TO_SUBDIVIDE = 500


@lru_cache(maxsize=1)
def _species_ids(species: SpeciesTree) -> tuple[str, ...]:
    ids = species_names(species.names, "sylvx").copy()
    for position, node in enumerate(species.postorder):
        if node < species.internal:
            ids[node] = str(position)
    return tuple(ids)


class _GeneTree:
    """The gene nodes among the events, in postorder."""

    def __init__(self, history: History) -> None:
        self.kept, self.node = history.surviving(), history.gene_nodes()
        self.root = self.node[0]
        self.postorder, stack = [], [self.root]
        while stack:
            self.postorder.append(stack.pop())
            stack += self.children(self.postorder[-1])
        self.postorder.reverse()
        names = event_names(history, "sylvx")
        self.ids = {node: str(i) if self.kept[node] else names[node] for i, node in enumerate(self.postorder)}

    def children(self, node: int) -> list[int]:
        return [self.node[child] for child in self.kept[node]]


def _records(history: History, family: str, ids: Sequence[str], genes: _GeneTree) -> str:
    events, parent = history.events, history.species.parent
    age = [number(event.age) for event in events]

    def branch(event: int) -> str:
        node = events[event].branch
        return f"\t({ids[max(parent[node], 0)]},{ids[node]})"

    lines = ["-" * 24, f"Rec {RULES['sylvx'](family)}"]
    for node in reversed(genes.postorder[:-1]):
        stretches, event = [], node
        while event == node or genes.node[event] != event:
            above = events[event].parent
            arrival = events[event].arrival
            if events[event].kind != "fork":
                stretches.append(
                    f"{branch(event)} [{age[above] if arrival is None else number(arrival)}-{age[event]}]"
                )
            if history.arrives(events[event]) or events[event].kind == "fork":
                left = number(history.departure(events[above]).age)
                stretches.append(f"{branch(above)} [{left}-{left}:{left}]")
            event = above
        lines += [f"{{{genes.ids[event]},{genes.ids[node]}}}", *reversed(stretches)]
    for index, loss in enumerate(events):
        if loss.kind == "loss":
            name = genes.ids[genes.node[index]]
            lines += [
                f"{{{name},{name}-{ids[loss.branch]}}}",
                f"{branch(index)} [{age[loss.parent]}-{age[index]}]",
            ]
    return "\n".join(lines) + "\n"


def _subdivided(history: History, ids: Sequence[str]) -> str:
    """A one-child node wherever a branch crosses another node's age. Their ids follow the tree's own."""
    species, times = history.species, sorted(set(history.ages))
    level = list(map({age: place for place, age in enumerate(times)}.__getitem__, history.ages))
    steps = [f":{number(older - younger)}" for younger, older in pairwise(times)]
    # A branch takes a stretch of this. The further nodes are then the only ones without an id.
    ladder, starts = ")".join(steps), list(accumulate((len(step) + 1 for step in steps), initial=0))
    text, parent, left, right, internal = (
        list(ids),
        species.parent,
        species.left,
        species.right,
        species.internal,
    )
    for node in species.postorder:
        own = f"({text[left[node]]},{text[right[node]]}){ids[node]}" if node < internal else ids[node]
        low, high = level[node], level[parent[node]]
        text[node] = f"{'(' * (high - low - 1)}{own}{ladder[starts[low] : starts[high] - 1]}" if node else own
    return numbered_nodes(text[0], len(ids)) + ";\n"


def write_sylvx(history: History, family: str) -> dict[str, str]:
    """The text of each file, by its ending."""
    ids, genes = _species_ids(history.species), _GeneTree(history)
    files = {
        ".mr": _records(history, family, ids, genes),
        ".species.nwk": write_species_tree(history.species, history.ages, ids),
        ".gene.nwk": write_nested(genes.children, genes.ids.__getitem__, genes.root),
    }
    if len(history.species.leaves) <= MOST_SPECIES_TO_SUBDIVIDE:
        files[".subdivided.nwk"] = _subdivided(history, ids)
    return files
