"""SylvX: a history as stretches of species branches, and both trees with the ids that it uses."""

from bisect import bisect_left, bisect_right
from itertools import pairwise

from ..model.history import History
from .names import RULES, event_names, species_names
from .newick import number, write_nested, write_species_tree

# The subdivided tree grows with the square of the number of species.
MOST_SPECIES_TO_SUBDIVIDE = 500


def _species_ids(history: History) -> list[str]:
    species = history.species
    ids = species_names(species.names, "sylvx").copy()
    for position, node in enumerate(species.postorder):
        if node < species.internal:
            ids[node] = str(position)
    return ids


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


def _records(history: History, family: str, ids: list[str], genes: _GeneTree) -> str:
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


def _subdivided(history: History, ids: list[str]) -> str:
    """A one-child node wherever a branch crosses another node's age. Their ids follow the tree's own."""
    species, ages = history.species, history.ages
    times = sorted(set(ages))
    steps = [f":{number(older - younger)}" for younger, older in pairwise(times)]
    text, next_id = [""] * len(ids), len(ids)
    for node in species.postorder:
        inner = (
            f"({','.join(text[child] for child in species.children(node))})"
            if node < species.internal
            else ""
        )
        text[node] = inner + ids[node]
        if node:
            low, high = bisect_right(times, ages[node]), bisect_left(times, ages[species.parent[node]])
            added = [f"){i}{step}" for i, step in enumerate(steps[low:high], next_id)]
            text[node] = "(" * len(added) + text[node] + steps[low - 1] + "".join(added)
            next_id += len(added)
    return text[0] + ";\n"


def write_sylvx(history: History, family: str) -> dict[str, str]:
    """The text of each file, by its ending."""
    ids, genes = _species_ids(history), _GeneTree(history)
    files = {
        ".mr": _records(history, family, ids, genes),
        ".species.nwk": write_species_tree(history.species, history.ages, ids),
        ".gene.nwk": write_nested(genes.children, genes.ids.__getitem__, genes.root),
    }
    if len(history.species.leaves) <= MOST_SPECIES_TO_SUBDIVIDE:
        files[".subdivided.nwk"] = _subdivided(history, ids)
    return files
