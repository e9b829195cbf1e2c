from pathlib import Path

import click

from ..commands.convert import TARGETS, convert_histories, convert_mapping, convert_trees
from ..inputs.finding.places import Place
from ..read.any_format import read_one_tree
from ..read.notes import Notes
from ..read.spelling import Spelling
from ..read.text import read_source, shown_path
from ..results.atomic_files import InputFiles, as_bytes
from ..results.side_files import write_with_side_files
from .console import Console
from .help import GroupedCommand
from .options import (
    enewick_tag_option,
    host_parasite_option,
    map_order_option,
    text_options,
    unsampled_option,
)


@click.command(cls=GroupedCommand, short_help="Convert a reconciliation, a tree or a mapping table.")
@click.argument("file")
@click.option(
    "--to", "target", required=True, type=click.Choice(TARGETS, case_sensitive=False), help="What to write."
)
@click.option(
    "-o", "--output", default="-", metavar="PATH", help="The file to write, or - for standard output."
)
@click.option(
    "--tree", "number", type=click.IntRange(min=1), metavar="N", help="Take only the N-th tree of the file."
)
@click.option("--name", metavar="TEXT", help="The family's name in the output.  [default: the file's stem]")
@click.option(
    "-s", "--species", metavar="FILE", help="A species tree, to settle how a mapping table is read."
)
@map_order_option
@enewick_tag_option
@unsampled_option
@host_parasite_option
@text_options
def convert(
    file: str,
    target: str,
    output: str,
    number: int | None,
    name: str | None,
    species: str | None,
    map_order: str,
    enewick_tag: str,
    unsampled: bool,
    host_parasite: bool,
    strict: bool,
    encoding: str | None,
) -> None:
    """Convert FILE, which may come from any program.

    \b
    --to newick    from Newick, NHX, Nexus or phyloXML
    --to mapping   from any mapping table, to rows of gene and species
    all others     from recPhyloXML
    """
    if not output or (output == "-" and target in ("sylvx", "png", "pdf")):
        raise click.UsageError(f"--to {target} needs a file name. Give it with -o.")
    notes = Notes(strict)
    source = read_source(file, notes, encoding)
    files: dict[str, str | bytes]
    if target == "newick":
        files = {"": convert_trees(source, notes, number)}
    elif target == "mapping":
        tree = read_one_tree(read_source(species, notes, encoding), notes) if species else None
        known = Spelling(tree.labels[leaf] for leaf in tree.leaves) if tree else None
        files = convert_mapping(source, known, map_order, notes)
    else:
        files = convert_histories(
            source,
            target,
            shown_path(name or Place.of(file).stem),
            notes,
            number,
            enewick_tag,
            unsampled,
            host_parasite,
            Path(output).suffix[1:].lower(),
        )
    if output != "-":
        write_with_side_files(files, Path(output), InputFiles([file, species]), notes)
    else:
        click.echo(as_bytes(files[""]), nl=False)
        if len(files) > 1:
            notes.inform("some names were changed; give a file with -o to get the table of changes")
    Console().notes(notes)
