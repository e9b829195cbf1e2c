"""--display-names and --annotations."""

import re
from collections.abc import Iterable
from functools import reduce

from ..model.descriptions import Annotation, Annotations
from ..model.errors import InputError, near_matches, quote
from ..model.species import SpeciesTree
from ..read.notes import Notes
from ..read.spelling import Spelling
from ..read.tables.columns import Line
from ..read.tables.free_text import rows_with_text
from ..read.text import Source

_COG_CATEGORIES = {
    "A": "RNA processing",
    "B": "Chromatin",
    "C": "Energy",
    "D": "Cell division",
    "E": "Amino acid metabolism",
    "F": "Nucleotide metabolism",
    "G": "Carbohydrate metabolism",
    "H": "Coenzyme metabolism",
    "I": "Lipid metabolism",
    "J": "Translation",
    "K": "Transcription",
    "L": "Replication and repair",
    "M": "Cell wall and membrane",
    "N": "Motility",
    "O": "Protein turnover and chaperones",
    "P": "Inorganic ions",
    "Q": "Secondary metabolites",
    "R": "General function only",
    "S": "Unknown function",
    "T": "Signal transduction",
    "U": "Trafficking and secretion",
    "V": "Defence",
    "W": "Extracellular structures",
    "X": "Mobile elements",
    "Y": "Nuclear structure",
    "Z": "Cytoskeleton",
}
_KEYS = r"query(name)?|(gene|family|orthogroup|protein|locus)(id|name|tag)?|id|og|hog"
_COLUMNS = {
    "name": r"preferredname|predictedgenename|symbol",
    "text": r"description|eggnog(freetextdesc|annot)|annotation|product|function",
    "function": r"cogcategory|cogfunctionalcat|cogcat|category",
}


def _node(text: str, species: SpeciesTree, spelling: Spelling, row: Line, notes: Notes) -> int | None:
    """A node is a name, or A+B for the common ancestor of those."""
    names = [text] if text in spelling else text.split("+")
    if not all(name in spelling for name in names):
        return None
    return reduce(
        species.common_ancestor, (species.index[spelling.resolve(name, row.place, notes)] for name in names)
    )


def read_display_names(sources: Iterable[Source], species: SpeciesTree, notes: Notes) -> list[str]:
    """Return the name to show for each node, or nothing for one without a row."""
    spelling, found = Spelling(species.names), dict[int, str]()
    for source in sources:
        rows = rows_with_text(source)
        nodes = [_node(row.cells[0], species, spelling, row, notes) for row in rows]
        if all(node is None for node in nodes):
            raise InputError(
                f"{rows[-1].place}: no row starts with a species or node of the tree."
                f"{near_matches(rows[-1].cells[0], species.names)} Put its id first, and then the name "
                "to show."
            )
        for number, (row, node) in enumerate(zip(rows, nodes, strict=True)):
            if node is None and number:
                where = f"first {quote(row.cells[0])} at {row.place}"
                notes.tally(
                    "rows of --display-names about nodes that the tree lacks were passed over", 1, where
                )
            elif node is not None and row.cells[1] and found.setdefault(node, row.cells[1]) != row.cells[1]:
                raise InputError(
                    f"{row.place}: {quote(row.cells[0])} has another name already. Remove one of the rows."
                )
    return [found.get(node, "") for node in range(len(species.names))] if found else []


def _columns(header: list[str]) -> dict[str, int] | None:
    """Return the column of each role, or None if this row is no header."""
    words = [re.sub(r"[\W_]", "", cell.lower()) for cell in header]
    columns = {
        role: n
        for role, pattern in _COLUMNS.items()
        for n, word in enumerate(words)
        if n and re.fullmatch(pattern, word)
    }
    return columns or {"text": 1} if re.fullmatch(_KEYS, words[0]) else None


def _annotation(cells: list[str], columns: dict[str, int]) -> Annotation:
    name, text, function = (
        "".join(cells[columns[role] :][:1]) if role in columns else "" for role in _COLUMNS
    )
    name, text, function = ("" if cell in ("-", "NA") else cell for cell in (name, text, function))
    are_letters = re.fullmatch("[A-Z]{1,6}(, ?[A-Z])*", function)
    functions = (
        tuple(_COG_CATEGORIES[x] for x in function if x.isalpha())
        if are_letters
        else (function,) * bool(function)
    )
    return Annotation(": ".join(filter(None, (name, text))) or ", ".join(functions), functions)


def read_annotations(sources: Iterable[Source]) -> Annotations:
    """Read rows of a family or gene and what it does, or eggNOG-mapper's table. A name's first row counts."""
    found, shared = dict[str, Annotation](), dict[Annotation, Annotation]()
    for source in sources:
        columns, may_be_header = {"text": 1}, True
        for row in rows_with_text(source):
            is_comment = row.cells[0].startswith("#")
            if header := (is_comment or may_be_header) and _columns(row.cells):
                columns = header
            elif not is_comment and (annotation := _annotation(row.cells, columns)).text:
                # OrthoFinder changes the marks that Newick cannot hold.
                for name in (row.cells[0], re.sub("[:,()]", "_", row.cells[0])):
                    found.setdefault(name, shared.setdefault(annotation, annotation))
            may_be_header = may_be_header and is_comment and not header
    return Annotations(found)
