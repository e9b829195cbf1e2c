"""phyloXML trees."""

from collections.abc import Iterator

from ..model.errors import InputError, quote
from .text import Source
from .tree import NUMBER, Tree
from .xml import Element, parse_xml

_SEQUENCE_NAMES = ("name", "symbol", "accession")


def _part_namesakes(tree: Tree, unnamed: dict[int, list[str]]) -> None:
    """Give unnamed leaves distinct names.

    A sequence's name is a description, and may repeat. Then take the first field that does not.
    """
    if len({tree.labels[leaf] for leaf in unnamed}) < len(unnamed):
        *columns, species = zip(*unnamed.values(), strict=True)
        names = next((names for names in columns if len(set(names) - {""}) == len(names)), species)
        for leaf, name in zip(unnamed, names, strict=True):
            tree.labels[leaf] = name or tree.labels[leaf]


def read_phylogeny(phylogeny: Element, source: Source) -> Tree:
    tree = Tree(source, rooted={"true": True, "false": False}.get(phylogeny.attributes.get("rooted", "")))
    tree.rooting_is_a_default = tree.rooted is False
    stack = [(clade, -1) for clade in phylogeny.all("clade")]
    if len(stack) != 1:
        raise source.error(
            phylogeny.offset(source), "a <phylogeny> must hold one <clade>. Export the tree again."
        )
    unnamed: dict[int, list[str]] = {}
    while stack:
        clade, parent = stack.pop()
        below = clade.all("clade")
        species = clade.text("taxonomy", "scientific_name") or clade.text("taxonomy", "code")
        name = clade.text("name")
        if not name and not below:
            unnamed[len(tree.parent)] = [*(clade.text("sequence", tag) for tag in _SEQUENCE_NAMES), species]
            name = next(filter(None, unnamed[len(tree.parent)]), "")
        length = clade.text("branch_length") or clade.attributes.get("branch_length", "").strip()
        node = tree.add(parent, clade.offset(source), name, length)
        if length and (len(length) > 100 or not NUMBER.fullmatch(length)):
            raise tree.error(node, f"the branch length {quote(length)} is not a number. Write it like 0.15.")
        if not name and not below:
            raise tree.error(node, "this leaf has no name. Give it a <name>.")
        tags = {"S": species, "code": clade.text("taxonomy", "code"), "B": clade.text("confidence")}
        if any(tags.values()):
            tree.tags[node] = {key: value for key, value in tags.items() if value}
        stack += [(child, node) for child in reversed(below)]
    _part_namesakes(tree, unnamed)
    return tree


def read_phyloxml(source: Source) -> Iterator[Tree | InputError]:
    document = parse_xml(source)
    if document.tag != "phyloxml":
        what = (
            "a reconciliation (recPhyloXML)"
            if document.tag.startswith("rec")
            else f"XML of the kind <{document.tag}>"
        )
        raise source.error(
            document.offset(source), f"this is {what}. Give a tree in Newick, Nexus or phyloXML."
        )
    for phylogeny in document.all("phylogeny"):
        try:
            yield read_phylogeny(phylogeny, source)
        except InputError as error:
            yield error
