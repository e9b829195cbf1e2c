"""eNewick: the species tree with one more edge for each transfer."""

from bisect import bisect_left
from collections.abc import Iterator

from ..model.history import History
from .names import species_names
from .newick import label, number, write_nested

# The marks of a reticulation on its vertical edge and on its transfer edge.
_MARKS = {"LGT": ("#LGT", "#LGT"), "H": ("#H", "#H"), "dendroscope": ("##LGT", "#LGT")}
TAGS = tuple(_MARKS)


def _schedule(history: History) -> Iterator[tuple[int, bool, int, float]]:
    """Return each end of each transfer, oldest first and all apart: its number, if it arrives, branch and
    age.
    """
    noise, ends = history.ages[0] * 1e-14, []
    transfers = [(history.departure(source), arrival) for source, arrival in history.transfers()]
    for count, (source, arrival) in enumerate(sorted(transfers, key=lambda pair: -pair[0].age), 1):
        late = source.age if arrival.arrival is None else arrival.arrival
        ends += [(source.age, count, False, source.branch), (late, count, True, arrival.branch)]
    times = sorted({*history.ages, *(end[0] for end in ends)})
    groups: list[list[tuple[float, int, bool, int]]] = []
    for end in sorted(ends, key=lambda end: -end[0]):
        if groups and groups[-1][-1][0] - end[0] <= noise:
            groups[-1].append(end)
        else:
            groups.append([end])
    for together in groups:
        age = together[-1][0]
        step = (age - times[max(bisect_left(times, age - noise) - 1, 0)]) / (len(together) + 2)
        for position, (_, count, arrives, branch) in enumerate(together):
            yield count, arrives, branch, age - position * step


def write_enewick(history: History, tag: str = "LGT") -> str:
    """Write the network.

    Transfers are numbered from the oldest. Each arrives a little late, so that no edge has length 0.
    """
    species = history.species
    labels = list(map(label, species_names(species.names, "enewick")))
    ages, parent = list(history.ages), list(species.parent)
    children = [*map(list, zip(species.left, species.right, strict=True)), *([] for _ in species.leaves)]

    def add(text: str, age: float, above: int, below: list[int]) -> int:
        labels.append(text)
        ages.append(age)
        parent.append(above)
        children.append(below)
        return len(labels) - 1

    def insert(branch: int, text: str, age: float) -> int:
        """Add a node on a branch. Nodes come oldest first, so each goes just above the branch's own node."""
        above = parent[branch]
        parent[branch] = node = add(text, age, above, [branch])
        if above >= 0:  # A lineage can leave the stem for unsampled ones.
            children[above][children[above].index(branch)] = node
        return node

    donors: dict[int, int] = {}
    for count, arrives, branch, age in _schedule(history):
        if arrives:
            source = donors[count]
            if parent[branch] == source:  # Two edges between the same nodes would be read as one.
                source = add("", (ages[source] + age) / 2, source, [])
                children[donors[count]].append(source)
            insert(branch, f"{_MARKS[tag][0]}{count}", age)
            children[source].append(add(f"{_MARKS[tag][1]}{count}", age, source, []))
        else:
            donors[count] = insert(branch, "", age)
    root = parent.index(-1)
    texts = [
        f"{text}:{number(ages[above] - age)}" for text, above, age in zip(labels, parent, ages, strict=True)
    ]
    texts[root] = labels[root]
    return write_nested(children.__getitem__, texts.__getitem__, root)
