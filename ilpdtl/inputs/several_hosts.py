"""A parasite on several hosts becomes one copy for each, under a polytomy."""

from collections.abc import Mapping, Sequence

from ..model.errors import quote
from ..read.notes import Notes
from ..read.tree import Tree

# The tags of a copy: the parasite that it stands for, and its host as the table spells it.
PARASITE, HOST = "copy of", "on host"


def one_copy_for_each_host(given: Tree, hosts: Mapping[int, Sequence[str]], notes: Notes) -> Tree:
    """Return the tree with the copies. `hosts` has those of each leaf that has several."""
    tree, number, taken = given.emptied(), {-1: -1}, set(given.labels)
    for node, (parent, name) in enumerate(zip(given.parent, given.labels, strict=True)):
        offset = given.offsets[node]
        number[node] = tree.add(number[parent], offset, name, given.lengths[node])
        if node not in hosts:
            tree.tags[number[node]] = given.tags.get(node, {})
            continue
        problem = f"the parasite {quote(name)} has {len(hosts[node])} hosts"
        action = "it was given one copy for each, under a polytomy"
        notes.repair(given.place(node), problem, action, "Keep one host for each parasite.")
        tree.tags[number[node]] = {PARASITE: name}
        for host in hosts[node]:
            copy = f"{name}@{host}"
            while copy in taken:
                copy += "_"
            taken.add(copy)
            tree.tags[tree.add(number[node], offset, copy)] = {PARASITE: name, HOST: host}
    return tree
