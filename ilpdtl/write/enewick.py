"""eNewick: the species tree with one more edge for each transfer."""

from bisect import bisect_left
from collections.abc import Iterator

from ..model.history import Event, History
from .names import species_names
from .newick import label, number, write_nested

# The marks of a reticulation on its vertical edge and on its transfer edge.
_MARKS = {"LGT": ("#LGT", "#LGT"), "H": ("#H", "#H"), "dendroscope": ("##LGT", "#LGT")}
TAGS = tuple(_MARKS)


def _schedule(history: History) -> Iterator[tuple[Event, float, float]]:
    """Each transfer with the ages at which it leaves and arrives, oldest first and all different."""
    noise = history.ages[0] * 1e-14
    transfers = sorted((e for e in history.events if e.kind == "transfer"), key=lambda event: -event.age)
    times = sorted({*history.ages, *(event.age for event in transfers)})
    groups: list[list[Event]] = []
    for event in transfers:
        if groups and groups[-1][-1].age - event.age <= noise:
            groups[-1].append(event)
        else:
            groups.append([event])
    for together in groups:
        age = together[-1].age
        step = (age - times[max(bisect_left(times, age - noise) - 1, 0)]) / (2 * len(together) + 2)
        for position, event in enumerate(together):
            yield event, age - 2 * position * step, age - (2 * position + 1) * step


def write_enewick(history: History, tag: str = "LGT") -> str:
    """Transfers are numbered from the oldest. Each arrives a little late, so that no edge has length 0."""
    species = history.species
    labels = [label(name) for name in species_names(species.names, "enewick")]
    ages, parent = list(history.ages), list(species.parent)
    children = [list(species.children(node)) for node in range(len(ages))]

    def add(text: str, age: float, above: int, below: list[int]) -> int:
        labels.append(text)
        ages.append(age)
        parent.append(above)
        children.append(below)
        return len(labels) - 1

    def insert(branch: int, text: str, age: float) -> int:
        """Nodes come oldest first, so each goes just above the branch's own node."""
        above = parent[branch]
        parent[branch] = node = add(text, age, above, [branch])
        children[above][children[above].index(branch)] = node
        return node

    for count, (event, leaves, arrives) in enumerate(_schedule(history), 1):
        donor = insert(event.branch, "", leaves)
        insert(history.recipient(event), f"{_MARKS[tag][0]}{count}", arrives)
        children[donor].append(add(f"{_MARKS[tag][1]}{count}", arrives, donor, []))
    return write_nested(
        children.__getitem__,
        lambda node: labels[node] + (f":{number(ages[parent[node]] - ages[node])}" if node else ""),
    )
