"""--display-names and --annotations."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial, reduce
from pathlib import PurePath
from unicodedata import normalize

from ..model.descriptions import Annotation, Annotations
from ..model.errors import InputError, near_matches, quote
from ..model.species import SpeciesTree
from ..read.notes import Notes
from ..read.spelling import Spelling, fold
from ..read.tables.cells import Row
from ..read.tables.headings import DISPLAY_NAMES
from ..read.tables.programs import annotation_table
from ..read.tables.species_columns import Genomes, without_file_ending
from ..read.tables.table import Table, read_table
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
_COG_LETTERS = re.compile("[A-Z]{1,6}(, ?[A-Z])*")
_EMPTY = ("", "-", "NA")


def _first_text(row: Row, columns: Iterable[int]) -> str:
    text = next((cell for n in columns if (cell := row.cell(n)) not in _EMPTY), "")
    return normalize("NFC", " ".join(text.split()))


def _parts(text: str, nodes: Genomes) -> list[str]:
    """Return the name of a node, or the two of A+B; or nothing if the tree lacks any."""
    parts = [
        nodes.find(part)
        for part in (text.split("+") if "+" in text and text not in nodes.species else [text])
    ]
    return parts if all(parts) else []


def read_display_names(sources: Iterable[Source], species: SpeciesTree, notes: Notes) -> list[str]:
    """Return the name to show for each node, or nothing for one without a row."""
    spelling, found = Spelling(species.names, cased=species.names[: species.internal]), dict[int, str]()
    parts_of = partial(_parts, nodes=Genomes(spelling))
    for source in sources:
        table = read_table(source, DISPLAY_NAMES, lambda text: bool(parts_of(text)))
        ids = table.names_column(table.chosen)
        if not table.count_known(ids, with_numbers=True):
            raise table.error(
                table.rows[-1],
                "no row names a species or node of the tree."
                f"{near_matches(table.rows[-1].cell(ids), species.names)} Give its id, and the name to show.",
            )
        texts = table.chosen or [n for n in table.headed("text") if n != ids][:1]
        texts = texts or [table.only_other(ids, "Head one 'id', and one 'name'.")]
        for row in table.rows:
            place, name = table.place(row), _first_text(row, texts)
            if not (parts := parts_of(row.cell(ids))):
                kind = "rows of --display-names about nodes that the tree lacks were passed over"
                notes.tally(kind, 1, f"first {quote(row.cell(ids))} at {place}")
                continue
            nodes = (species.index[spelling.resolve(part, place, notes)] for part in parts)
            if name and found.setdefault(reduce(species.common_ancestor, nodes), name) != name:
                raise InputError(
                    f"{place}: {quote(row.cell(ids))} has another name already. Remove one of the rows."
                )
    return [found.get(node, "") for node in range(len(species.names))] if found else []


def _key(name: str) -> str:
    """The same for an id and for what OrthoFinder makes of the marks that Newick cannot hold."""
    return re.sub("[:,()]", "_", fold(name))


class Subjects:
    """The families and genes of a study, by the ids that a table may give them."""

    def __init__(self) -> None:
        self.families: dict[str, list[str]] = defaultdict(list)
        self.genes: dict[str, list[tuple[str, str]]] = defaultdict(list)
        self.examples: list[str] = []

    def add(self, names: Sequence[str], genes: Iterable[tuple[str, str]]) -> None:
        """Add a family by all its `names`, and its genes with their species."""
        for name in names:
            self.families[_key(name)].append(name)
        for gene, species in genes:
            self.examples = self.examples or [names[0], gene]
            # A tree's label may add the species to the gene's id, before or after it.
            label, start = _key(gene), _key(species).replace(".", "_").casefold()
            alike, ids = label.replace(".", "_").casefold(), {label}
            ids.add(label[len(start) + 1 :] if alike.startswith(start) else label)
            ids.add(label[: -len(start) - 1] if alike.endswith(start) else label)
            for name in ids - {""}:
                self.genes[name].append((gene, species))

    def __contains__(self, text: str) -> bool:
        return (key := _key(text)) in self.families or key in self.genes

    def genes_called(self, text: str, file: str) -> list[tuple[str, str]]:
        """Genomes may number their genes alike, so a table that is named after one is about that one."""
        genes = self.genes.get(_key(text), [])
        return [gene for gene in genes if file.startswith(f"{without_file_ending(gene[1])}.")] or genes


def _annotations(table: Table) -> Iterator[tuple[Row, str, Annotation]]:
    """Yield each row with its id and its annotation. Only under a heading of COGs are letters spelt out."""
    ids = table.names_column(table.chosen)
    texts, symbols, cogs, categories = (
        [n for n in table.headed(role) if n != ids] for role in ("text", "symbol", "cog", "category")
    )
    if table.chosen:
        texts, symbols = table.chosen, []
    elif not (texts or symbols or cogs or categories):
        texts = [table.only_other(ids, "Head one 'gene' or 'family', and one 'description'.")]
    for row in table.rows:
        symbol, text, cog, category = (_first_text(row, some) for some in (symbols, texts, cogs, categories))
        letters = filter(str.isalpha, cog) if _COG_LETTERS.fullmatch(cog) else ()
        functions = tuple(_COG_CATEGORIES[letter] for letter in letters) or (category,) * bool(category)
        words = ": ".join(filter(None, (symbol, text))) or ", ".join(functions) or cog
        yield row, row.cell(ids), Annotation(words, functions)


def read_annotations(sources: Iterable[Source], subjects: Subjects, notes: Notes) -> Annotations:
    """Read rows of a family or gene and what it does. Of several rows about one, the first counts."""
    families, genes = dict[str, Annotation](), dict[tuple[str, str], Annotation]()
    shared, first = dict[Annotation, Annotation](), None
    for source in sources:
        table, first = annotation_table(source, subjects.__contains__), first or source
        file, strangers = PurePath(source.name).name, []
        for row, name, annotation in _annotations(table):
            if name not in subjects:
                strangers += [(row, name)] * bool(name)
            elif annotation.text:
                annotation = shared.setdefault(annotation, annotation)
                for family in subjects.families.get(_key(name), ()):
                    families.setdefault(family, annotation)
                for gene in subjects.genes_called(name, file):
                    genes.setdefault(gene, annotation)
        for row, name in strangers[:1]:
            kind = "rows of --annotations about genes or families that no tree has were passed over"
            notes.tally(kind, len(strangers), f"first {quote(name)} at {table.place(row)}")
    if first and subjects.examples and not shared:
        raise InputError(
            f"{first.name}: no row gives a text to a family or a gene of this study, such as "
            f"{' or '.join(map(quote, subjects.examples))}. Give that name, and then what it does."
        )
    return Annotations(families, genes)
