"""Read and check gene tree files, with all the workers."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..model.clades import GeneTree
from ..model.errors import InputError
from ..pool import Pool
from ..read.any_format import read_trees
from ..read.notes import Notes
from ..read.text import Source, read_source
from ..read.tree import Tree
from .places import GeneFile
from .reader import Reader

_FILES_PER_TASK = 25


class Contents(NamedTuple):
    """Each tree is its name in the file, if any, and a pickled GeneTree or the message that refuses it."""

    notes: Notes
    trees: list[tuple[str, bytes | str]]
    sha256: str = ""
    table_sha256: str = ""


@dataclass(frozen=True)
class FileReader:
    reader: Reader
    check: Callable[[GeneTree], None]

    def __call__(self, task: tuple[int, Sequence[GeneFile]]) -> list[Contents]:
        return [self._read(file) for file in task[1]]

    def _read(self, file: GeneFile) -> Contents:
        notes, encoding = Notes(self.reader.options.strict), self.reader.options.encoding
        try:
            if file.error:
                raise InputError(file.error)
            source = read_source(file.place.path, notes, encoding, file.place.name)
            table = file.table and read_source(file.table.path, notes, encoding, file.table.name)
        except InputError as error:
            return Contents(notes, [("", str(error))])
        trees = self.checked(read_trees(source, notes), file, notes, table)
        return Contents(notes, trees, source.sha256, table.sha256 if table else "")

    def checked(
        self, trees: Iterable[Tree | InputError], file: GeneFile, notes: Notes, table: Source | None = None
    ) -> list[tuple[str, bytes | str]]:
        return [(getattr(tree, "name", ""), self._checked(tree, file, notes, table)) for tree in trees]

    def _checked(
        self, tree: Tree | InputError, file: GeneFile, notes: Notes, table: Source | None
    ) -> bytes | str:
        if isinstance(tree, InputError):
            return str(tree)
        try:
            genes = self.reader.gene_tree(tree, file.stem, notes, table)
        except InputError as error:
            return str(error)
        try:
            self.check(genes)
        except InputError as error:
            return f"{file.place.name}: {error}"
        return pickle.dumps(genes)


def read_gene_files(
    files: Sequence[GeneFile], reader: FileReader, jobs: int
) -> Iterator[tuple[GeneFile, Contents]]:
    """In the order of `files`."""
    tasks = list(enumerate(files[i : i + _FILES_PER_TASK] for i in range(0, len(files), _FILES_PER_TASK)))
    # Workers have no standard input.
    jobs = 1 if any(file.place.path == "-" for file in files) else max(1, min(jobs, len(tasks)))
    early: dict[int, list[Contents]] = {}
    due = 0
    with Pool(reader, jobs) as pool:
        for (number, _), contents in pool.all_or_none(tasks):
            early[number] = contents
            while due in early:
                yield from zip(tasks[due][1], early.pop(due), strict=True)
                due += 1
