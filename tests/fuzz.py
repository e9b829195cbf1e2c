"""Fuzz a reader: pip install atheris, then python tests/fuzz.py TARGET CORPUS_DIR. See TARGETS.

Any exception but InputError is a finding, and so is a failed assertion.
"""

import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import atheris

with atheris.instrument_imports(include=["ilpdtl"]):
    from ilpdtl import InputError, reconcile
    from ilpdtl.commands.convert import convert_histories, convert_mapping
    from ilpdtl.inputs.descriptions import Subjects, read_annotations, read_display_names
    from ilpdtl.inputs.finding.gene_list import read_gene_list
    from ilpdtl.inputs.finding.places import Place
    from ilpdtl.inputs.gene_counts import read_gene_counts
    from ilpdtl.inputs.missing import read_missing
    from ilpdtl.inputs.reader import Reader, ReadOptions
    from ilpdtl.read.ale import is_ale
    from ilpdtl.read.any_format import read_one_tree, read_trees
    from ilpdtl.read.notes import Notes
    from ilpdtl.read.stream import Stream
    from ilpdtl.read.text import decode, from_text
    from ilpdtl.write.newick import write_newick

SPECIES = "(((Escherichia_coli,Escherichia_coli_K12),Vibrio_cholerae),(A,B));"
LETTERS, GENES = "((A,B)AB,((C,D)CD,E)CDE)R;", "((A_1,C_1),((B_1,D_1),E_1));"


def parse(text):
    return read_one_tree(from_text(text, "text"), Notes())


def trees(data):
    with suppress(InputError):
        for tree in read_trees(decode(data, "fuzz", Notes()), Notes()):
            if isinstance(tree, InputError):
                continue
            with suppress(InputError):
                Reader(parse(SPECIES), ReadOptions(collapse_below=0.5), Notes()).gene_tree(tree)
            with suppress(InputError):
                Reader(tree, ReadOptions(dated=len(data) % 2 == 0), Notes())
            (again,) = read_trees(from_text(write_newick(tree), "again"), Notes(strict=True))
            assert not isinstance(again, InputError), again
            assert again.parent == tree.parent
            assert [again.labels[leaf] for leaf in again.leaves] == [
                tree.labels[leaf] for leaf in tree.leaves
            ]


def mapping(data):
    with suppress(InputError):
        reader = Reader(parse(SPECIES), ReadOptions(), Notes())
        reader.add_table(decode(data, "fuzz", Notes()))
        reader.gene_tree(parse("(g5,(g6,g8));"))
    for species in (None, reader.spelling):
        with suppress(InputError):
            convert_mapping(decode(data, "fuzz", Notes()), species, "auto", Notes())


def reconcile_file(data, call):
    """`call` gets the path of a file with the data. A history that fails the validator raises."""
    with TemporaryDirectory() as folder, suppress(InputError):
        path = Path(folder, "fuzz")
        path.write_bytes(data)
        call(path)


def samples(data):
    """The compiled scanner must count what the full reader would. The data may be an .ale file too."""

    def counts(given):
        with suppress(InputError):
            sample = Reader(parse(LETTERS), ReadOptions(), Notes()).sample([given()], 1 << 24, "", Notes())
            return sample.key.tolist(), sample.count.tolist(), sample.splits.tolist()

    with suppress(InputError):
        source = decode(data, "fuzz", Notes())
        if not is_ale(source):
            assert counts(lambda: Stream.of(source)) == counts(lambda: list(read_trees(source, Notes())))
    reconcile_file(data, lambda path: reconcile(LETTERS, path, samples=True, time_limit=1))


def studies(data):
    """Files of Jane and of RANGER-DTL, which hold both trees."""
    reconcile_file(data, lambda path: reconcile(path, time_limit=1))


def dates(data):
    """Read as a dated tree, as a table of ages, and as one of constraints."""
    reconcile_file(data, lambda path: reconcile(path, GENES, dated=True, time_limit=1))
    for keyword in ("ages", "older_than"):
        with suppress(InputError):
            rows = {keyword: [decode(data, "fuzz", Notes())]}
            Reader(parse(LETTERS), ReadOptions(), Notes(), **rows)


def missing(data):
    with suppress(InputError):
        spelling = Reader(parse(LETTERS), ReadOptions(), Notes()).spelling
        shares = read_missing([decode(data, "fuzz", Notes())], spelling, Notes())
        assert shares
        assert all(name in spelling.names and 0 <= share < 1 for name, share in shares.items())


def descriptions(data):
    """Read as annotations, as names to show and as gene counts."""
    reader, subjects = Reader(parse(LETTERS), ReadOptions(), Notes()), Subjects()
    subjects.add(["OG1"], [("A_1", "A")])
    for read in (
        lambda tables: read_annotations(tables, subjects, Notes()),
        lambda tables: read_display_names(tables, reader.species, Notes()),
        lambda tables: read_gene_counts(tables, reader.spelling, [], False, Notes(), {}),
        lambda tables: read_gene_list(tables[0], Place.of("list")),
    ):
        with suppress(InputError):
            read([replace(decode(data, "fuzz", Notes()), chosen=("", "", "2", "b,3")[len(data) % 4])])


def histories(data):
    """recPhyloXML, through each writer."""
    for target in ("events", "recphyloxml", "sylvx", "enewick", "svg", "tanglegram", "trees"):
        with suppress(InputError):
            source = decode(data, "fuzz", Notes())
            convert_histories(source, target, "family", Notes(), 1, "LGT", len(data) % 2 == 0, False, "svg")


TARGETS = {
    target.__name__: target
    for target in (trees, mapping, samples, studies, dates, missing, descriptions, histories)
}

if __name__ == "__main__":
    atheris.Setup([sys.argv[0], *sys.argv[2:]], TARGETS[sys.argv[1]])
    atheris.Fuzz()
