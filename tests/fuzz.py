"""Fuzz the tree and mapping readers: pip install atheris, then python tests/fuzz.py trees|mapping CORPUS_DIR.

Any exception but InputError is a finding, and so is a tree that does not survive writing and reading.
"""

import sys
from contextlib import suppress

import atheris

with atheris.instrument_imports(include=["ilpdtl"]):
    from ilpdtl import InputError
    from ilpdtl.inputs.reader import Reader, ReadOptions
    from ilpdtl.read.any_format import read_one_tree, read_trees
    from ilpdtl.read.notes import Notes
    from ilpdtl.read.text import decode, from_text
    from ilpdtl.run.foreign import convert_mapping
    from ilpdtl.write.newick import write_newick

SPECIES = "(((Escherichia_coli,Escherichia_coli_K12),Vibrio_cholerae),(A,B));"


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


if __name__ == "__main__":
    atheris.Setup([sys.argv[0], *sys.argv[2:]], {"trees": trees, "mapping": mapping}[sys.argv[1]])
    atheris.Fuzz()
