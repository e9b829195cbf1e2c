"""The families that have no tree, from OrthoFinder's Orthogroups.tsv or a table of gene counts."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..model.errors import listing, near_matches, plural, quote
from ..read.notes import Notes
from ..read.spelling import Spelling, fold
from ..read.tables.cells import Row, cut
from ..read.tables.headings import NAMES
from ..read.tables.species_columns import Genomes, WideTable, genes_in, wide_table
from ..read.text import Source
from ..read.tree import NUMBER

MOST_GENES = 3  # A larger family has a tree to be found, and one of unknown shape would cost too much.
Profile = tuple[tuple[str, int], ...]  # each species that has genes of a family, with their number


@dataclass
class Treeless:
    """The `small` families, counted by the sorted species of their genes, and the number of `large` ones."""

    small: Counter[tuple[str, ...]] = field(default_factory=Counter)
    large: int = 0


class FamilyWithTree(NamedTuple):
    names: Sequence[str]
    profile: Profile


def profile_of(species: Iterable[str]) -> Profile:
    return tuple(sorted(Counter(species).items()))


def _starts_with(gene: str, genome: str) -> bool:
    return gene.replace(".", "_").startswith(f"{genome}_".replace(".", "_"))


def _check_species(wide: WideTable, spelling: Spelling, drops_unknown: bool, notes: Notes) -> None:
    table, unknown = wide.table, list(wide.strangers.values())
    if not wide.species:
        raise table.error(
            table.header,
            "the header names no species of the tree. Give a row for each family, "
            "and a column for each species.",
        )
    if unknown and not drops_unknown:
        raise table.error(
            table.header,
            f"the species tree lacks {listing(unknown)}.{near_matches(unknown[0], spelling.names)} "
            "Use the tree's names, or add --drop-unknown.",
        )
    if unknown:
        kind = "columns of gene counts about genomes that the tree lacks were passed over"
        notes.tally(kind, len(unknown), f"{listing(unknown, 3)} at {table.place(table.header)}")
    if twice := [name for name, count in Counter(wide.species.values()).items() if count > 1]:
        raise table.error(table.header, f"{quote(twice[0])} has several columns. Keep one of them.")


def _family_columns(wide: WideTable) -> list[int]:
    """Return the columns that name a family, the row's own first. Proteinortho's table has none."""
    table = wide.table
    others = [n for n in table.columns if n not in wide.species and n not in wide.strangers]
    headed = [n for n in table.headed(NAMES) if n in others and n not in table.headed("other")]
    unknown = [n for n in others if n not in table.headed("other")]
    columns = table.chosen or headed or [n for n in others if table.count_known(n)] or unknown
    if columns is unknown and unknown[1:]:
        raise table.refusal("Head one 'family'.")
    return columns


def _count(wide: WideTable, row: Row, column: int, left_out: Collection[str]) -> int:
    cell = row.cell(column)
    if not wide.has_counts:
        return sum(gene not in left_out for gene in genes_in(cell))
    text = cell.replace(",", ".")
    if not (NUMBER.fullmatch(text) and 0 <= float(text) < 1e9 and float(text).is_integer()):
        raise wide.table.error(row, f"{quote(cell)} is no count of genes. Write a whole number, such as 2.")
    return int(float(text))


def _families(
    wide: WideTable, species: dict[int, str], left_out: dict[str, set[str]]
) -> Iterator[tuple[list[str], Profile]]:
    """Yield each row's names and profile."""
    table, columns, seen = wide.table, _family_columns(wide), set[str]()
    for row in table.rows:
        names = [row.cell(n) for n in columns]
        if row.width > len(table.header.cells):
            raise table.error(row, "this row has more cells than the header. Give each column a heading.")
        if any(row.cell(n).lower() in ("total", "totals", "sum") for n in (0, *columns)):
            continue
        if any(names[:1]) and names[0] in seen:
            raise table.error(
                row,
                f"the family {quote(names[0])} has a row already. Remove one, or name the families' "
                f"column: --gene-counts {table.source.name}:COLUMN.",
            )
        seen.update(names[:1])
        counts = (
            (name, _count(wide, row, n, left_out.get(name, ())))
            for n, name in species.items()
            if row.cell(n) not in ("", "0", "-")
        )
        yield names, tuple(sorted(pair for pair in counts if pair[1]))


def read_gene_counts(
    sources: Iterable[Source],
    spelling: Spelling,
    with_trees: Sequence[FamilyWithTree],
    drops_unknown: bool,
    notes: Notes,
    pruned: Mapping[str, Collection[str]],
) -> Treeless:
    """Count the families that are not among those `with_trees`. Cells have counts, or list the genes.

    A tree is known by its name, or else by its genes in each species. `pruned` has, by genome, the genes
    that belong to a family with a tree though that lacks them.
    """
    trees, genomes = defaultdict(list), Genomes(spelling)
    for number, family in enumerate(with_trees):
        for name in family.names:
            trees[fold(name)].append(number)
    unmatched, rows, seen = set(range(len(with_trees))), Counter[Profile](), set[tuple[str, Profile]]()

    # OrthoFinder may put the genome's name before a gene's.
    left_out = {
        genomes.find(genome): {*genes, *(x[len(genome) + 1 :] for x in genes if _starts_with(x, genome))}
        for genome, genes in pruned.items()
    }

    def is_family(cell: str) -> bool:
        return fold(cell) in trees and not cell.isdecimal()

    for source in sources:
        wide = wide_table(
            cut(source, lambda cell: is_family(cell) or genomes.knows(cell)), genomes, is_family
        )
        _check_species(wide, spelling, drops_unknown, notes)
        place = wide.table.place(wide.table.header)
        species = {n: spelling.resolve(name, place, notes) for n, name in wide.species.items()}
        for names, profile in _families(wide, species, left_out):
            if own := [number for name in names for number in trees.get(fold(name), ())]:
                unmatched.difference_update(own)
            elif profile and not (any(names[:1]) and (names[0], profile) in seen):  # as in a second table
                seen.update((name, profile) for name in names[:1])
                rows[profile] += 1
    of_trees = Counter(with_trees[number].profile for number in unmatched)
    found = Treeless()
    for profile, count in (rows - of_trees).items():
        if sum(genes for _, genes in profile) > MOST_GENES:
            found.large += count
        else:
            found.small[tuple(name for name, genes in profile for _ in range(genes))] += count
    if found.large:
        without_row = (of_trees - rows).total()
        notes.inform(
            f"{plural(found.large, 'family', 'families')} of more than {MOST_GENES} genes in the table of "
            "gene counts have no tree here, so genome sizes lack them"
            + f"; {plural(without_row, 'gene tree has', 'gene trees have')} no row there"
            * bool(without_row)
        )
    return found
