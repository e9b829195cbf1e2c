"""Read and check gene tree files, with all the workers."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import NamedTuple

from ..model.errors import InputError
from ..model.genes import Genes
from ..parallel.pool import Pool
from ..read.ale import is_ale
from ..read.any_format import read_trees
from ..read.notes import Notes
from ..read.stream import Stream, open_stream
from ..read.text import Source, read_source
from ..read.tree import Tree
from .finding.orthofinder import distrusted, looks_resolved
from .finding.places import GeneFile
from .finding.tree_folders import Finder
from .reader import Reader

_FILES_PER_TASK = 25


class FileTrees(NamedTuple):
    """What was read from one gene file.

    Each tree is its name in the file, if any, and pickled Genes or the message that refuses it. `sha256` is
    for each of the files.
    """

    notes: Notes
    trees: list[tuple[str, bytes | str]]
    sha256: tuple[str, ...] = ("",)
    table_sha256: str = ""
    is_sample: bool = False


@dataclass(frozen=True)
class FileReader:
    reader: Reader
    check: Callable[[Genes], None]
    memory: int
    finder: type[Finder] = Finder

    def __call__(self, files: Sequence[GeneFile]) -> list[FileTrees]:
        return [self._read(file) for file in files]

    def _read(self, file: GeneFile) -> FileTrees:
        notes, options = Notes(self.reader.options.strict), self.reader.options
        try:
            if file.error:
                raise InputError(file.error)
            table = file.table and read_source(file.table.path, notes, options.encoding, file.table.name)
            if options.samples:
                streams = [open_stream(p.path, p.name, notes, options.encoding) for p in file.places]
            else:
                source = read_source(file.place.path, notes, options.encoding, file.place.name)
                streams = [Stream.of(source)]
        except InputError as error:
            return FileTrees(notes, [("", str(error))])
        sums = tuple(stream.sha256 for stream in streams), table.sha256 if table else ""
        if options.samples or is_ale(source):
            sample = partial(self.reader.sample, streams, self.memory, file.stem, notes, table)
            return FileTrees(notes, [("", self._checked(sample, file))], *sums, True)
        trees = read_trees(source, notes, self.finder.keeps_repeats)
        return FileTrees(notes, self.checked(trees, file, notes, table), *sums)

    def checked(
        self, trees: Iterable[Tree | InputError], file: GeneFile, notes: Notes, table: Source | None = None
    ) -> list[tuple[str, bytes | str]]:
        found: list[tuple[str, bytes | str]] = []
        leaf_sets: set[frozenset[str]] = set()
        for tree in trees:
            if isinstance(tree, InputError):
                found.append((getattr(tree, "name", ""), str(tree)))
                continue
            if self.finder.doubts_orthofinder and (
                file.is_resolved or looks_resolved(tree, tree.name or file.stem)
            ):
                tree = distrusted(tree, notes)
            genes = partial(self.reader.gene_tree, tree, file.stem, notes, table)
            found.append((tree.name, self._checked(genes, file)))
            if len(leaf_sets) < 2:
                leaf_sets.add(frozenset(tree.labels[leaf] for leaf in tree.leaves))
        if len(leaf_sets) == 1 and sum(isinstance(tree, bytes) for _, tree in found) > 1:
            notes.inform(
                f"{file.place.name}: its {len(found):,} trees have the same genes, and each was taken for a "
                "family. If they are a bootstrap or posterior sample of one family, add --samples",
                "looks like a sample",
            )
        return found

    def _checked(self, read: Callable[[], Genes], file: GeneFile) -> bytes | str:
        try:
            genes = read()
        except InputError as error:
            return str(error)
        try:
            self.check(genes)
        except InputError as error:
            return f"{file.place.name}: {error}"
        return pickle.dumps(genes)


def read_gene_files(
    files: Sequence[GeneFile], reader: FileReader, jobs: int
) -> Iterator[tuple[GeneFile, FileTrees]]:
    """Yield each file with its trees, in the order of `files`."""
    size = 1 if reader.reader.options.samples else _FILES_PER_TASK
    tasks = [files[i : i + size] for i in range(0, len(files), size)]
    # Workers have no standard input.
    jobs = 1 if any(file.place.path == "-" for file in files) else max(1, min(jobs, len(tasks)))
    with Pool(reader, jobs, stays_here=True) as pool:  # Archives are unpacked on this host.
        yield from zip(files, chain.from_iterable(pool.in_order(tasks)), strict=True)
