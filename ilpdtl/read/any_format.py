"""Trees from a file of any format, which is told by its content, or from Biopython."""

import re
from collections.abc import Iterator
from typing import Any

from ..model.errors import InputError
from .ale import is_ale
from .jane import is_jane
from .newick import COUNTS, comment_tags, read_newick
from .nexus import HEADER, read_nexus
from .notes import Notes
from .phyloxml import read_phyloxml
from .text import Source
from .tree import NUMBER, BrokenTree, Tree
from .tree_table import is_tree_table, read_tree_table

_OTHER_FORMATS = (
    (re.compile(r"\s*>"), "a FASTA file of sequences"),
    (re.compile(r"\s*\d+[ \t]+\d+(?:[ \t]+[A-Z])*\s*\n"), "a PHYLIP alignment"),
    (re.compile(r"\s*(CLUSTAL|MUSCLE \(|# STOCKHOLM|#(?i:mega)\b)"), "an alignment"),
)


def kind_of_alignment(text: str) -> str:
    """Return what a file of sequences is, in words, or nothing for any other file."""
    if COUNTS.match(text):
        return ""
    return next((what for pattern, what in _OTHER_FORMATS if pattern.match(text)), "")


def _read(source: Source, notes: Notes) -> Iterator[Tree | InputError]:
    text = source.text
    if not text or text.isspace():
        raise InputError(f"{source.name}: the file is empty. Check the step that should have written a tree.")
    if what := kind_of_alignment(text):
        raise source.error(
            0, f"this is {what}, not a tree. Infer a tree from it first, with IQ-TREE for one."
        )
    if is_jane(source):
        raise source.error(0, "this file has both host and parasite, as Jane's do. Give it alone, with -s.")
    if re.match(r"\s*\[FAMILIES\]", text):
        raise source.error(0, "this is a list of families, not a tree. Give it with --gene-list.")
    if is_ale(source):
        raise source.error(
            0, "this is ALE's summary of a sample, not a tree. Give it as gene trees, with -g."
        )
    if re.match(r"\s*<", text):
        return read_phyloxml(source)
    if HEADER.match(text):
        return read_nexus(source, notes)
    if "(" not in text and not re.search(r";\s*$", text):
        raise source.error(
            0, "there is no tree here. Give Newick, Nexus or phyloXML; a mapping table goes with -m."
        )
    return (read_tree_table if is_tree_table(text) else read_newick)(source, notes)


def read_trees(source: Source, notes: Notes, keeps_repeats: bool = False) -> Iterator[Tree | InputError]:
    """Yield a file's trees, at least one. A broken tree gives its error, and does not hide those after it."""
    count = 0
    try:
        for tree in _read(source, notes):
            if isinstance(tree, Tree) and tree.is_a_repeat and not keeps_repeats:
                notes.inform(
                    f"{source.name}: MrBayes wrote its consensus twice; the first was taken", "twice"
                )
                continue
            count += 1
            try:
                yield tree.tidied(notes) if isinstance(tree, Tree) else tree
            except InputError as error:
                yield BrokenTree(str(error), getattr(tree, "name", ""))
        if not count:
            raise InputError(f"{source.name}: the file holds no tree. Check that it is the right file.")
    except InputError as error:
        yield error


def read_one_tree(source: Source, notes: Notes) -> Tree:
    trees = read_trees(source, notes)
    first, second = next(trees), next(trees, None)
    if isinstance(first, InputError):
        raise first
    if isinstance(second, InputError):
        raise second
    if second is not None:
        raise second.error(
            0, "a second tree starts here, but only one is needed. Keep one tree in this file."
        )
    return first


def from_biopython(phylo: Any, name: str, notes: Notes) -> Tree:
    """A Bio.Phylo tree or clade. Its `rooted` is False by default, so only True says anything."""
    tree = Tree(Source(name, ""), rooted=getattr(phylo, "rooted", None) or None)
    stack = [(phylo.root, -1)]
    while stack:
        clade, parent = stack.pop()
        length = "" if clade.branch_length is None else f"{clade.branch_length:.15g}"
        node = tree.add(parent, 0, str(clade.name or ""), length if NUMBER.fullmatch(length) else "")
        if not clade.clades and not tree.labels[node].strip():
            raise tree.error(node, "a leaf has no name. Name every terminal clade.")
        tags = tree.tags[node] = comment_tags(getattr(clade, "comment", None) or "")
        if getattr(clade, "confidence", None) is not None:
            tags["B"] = f"{float(clade.confidence):.15g}"
        stack += [(child, node) for child in reversed(clade.clades)]
    return tree.tidied(notes)
