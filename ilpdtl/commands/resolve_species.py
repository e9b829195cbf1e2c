"""--resolve-species: let the families choose, and tell the user each choice."""

from collections.abc import Iterable

from ..exact.canonical import in_order
from ..exact.polytomies.species_resolution import Resolved, choose_resolutions
from ..inputs.reader import Reader
from ..inputs.species_tree import polytomies
from ..model.costs import plain
from ..model.errors import quote
from ..model.genes import Genes
from ..model.known_dates import Dates
from ..model.species import Joins
from .request import ModelOptions


def _words(choice: Resolved, names: list[str], model: ModelOptions) -> str:
    for a, b in choice.joins:
        names.append(f"({names[a]},{names[b]})")
    if choice.margin is None:
        return f"{names[-1]}, by how close the gene trees put these clades, where they say anything"
    if not choice.margin:
        return f"{names[-1]}, but another resolution costs the same, so the choice is partly arbitrary"
    return f"{names[-1]}; the next best that was tried costs {plain(model.costs.value(choice.margin))} more"


def resolve_species(reader: Reader, families: Iterable[Genes], model: ModelOptions) -> None:
    tree, children = reader.tree, reader.tree.children
    leaves: list[list[str]] = [[] for _ in children]
    # Only the nodes at or below a polytomy need their species listed.
    wanted = set(polytomies(tree))
    for node, parent in enumerate(tree.parent):
        if parent in wanted:
            wanted.add(node)
    for node in sorted(wanted, reverse=True):
        leaves[node] = sorted(name for child in children[node] for name in leaves[child]) or [
            tree.labels[node].strip()
        ]
    # In the order of their first species, so that the order of children in the file cannot matter.
    nodes = sorted(polytomies(tree), key=lambda node: (len(leaves[node]), leaves[node][0]))
    ordered = {node: sorted(children[node], key=lambda child: leaves[child][0]) for node in nodes}
    groups = {x: [[reader.species.index[name] for name in leaves[c]] for c in ordered[x]] for x in nodes}
    assumptions = model.assumptions(reader.species, Dates())
    problems = (assumptions.holding(in_order(genes, assumptions.species)[0].clades()) for genes in families)

    def as_in_the_file(node: int, joins: Joins) -> Joins:
        place = [children[node].index(child) for child in ordered[node]]
        return tuple((place[a] if a < len(place) else a, place[b] if b < len(place) else b) for a, b in joins)

    choices = choose_resolutions(
        groups, problems, lambda joins: reader.species_with({x: as_in_the_file(x, joins[x]) for x in joins})
    )
    for node in sorted(choices):
        names = [
            leaves[c][0]
            if not children[c]
            else tree.labels[c]
            if tree.labels[c] in reader.species.index
            else f"{leaves[c][0]}..."
            for c in ordered[node]
        ]
        words = _words(choices[node], [quote(name)[1:-1] for name in names], model)
        reader.notes.inform(f"{tree.place(node)}: {tree.describe(node)} was resolved as {words}")
    reader.settle({node: as_in_the_file(node, choice.joins) for node, choice in choices.items()})
