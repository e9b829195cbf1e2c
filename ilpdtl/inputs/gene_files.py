"""Read and check gene tree files, with all the workers."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..model.clades import GeneTree
from ..model.errors import InputError
from ..pool import Pool
from ..read.any_format import read_trees
from ..read.notes import Notes
from ..read.text import read_source
from ..read.tree import Tree
from .reader import Reader

_FILES_PER_TASK = 25


class GeneFile(NamedTuple):
    """`stem` names its families, and `name` is the file in messages."""

    stem: str
    path: str
    name: str


class Contents(NamedTuple):
    """Each tree is a pickled GeneTree, or the message that refuses it."""

    sha256: str
    notes: Notes
    trees: list[bytes | str]


@dataclass(frozen=True)
class _FileReader:
    reader: Reader
    check: Callable[[GeneTree], None]

    def __call__(self, task: tuple[int, Sequence[GeneFile]]) -> list[Contents]:
        return [self._read(file) for file in task[1]]

    def _read(self, file: GeneFile) -> Contents:
        notes = Notes(self.reader.options.strict)
        try:
            source = read_source(file.path, notes, self.reader.options.encoding, file.name)
        except InputError as error:
            return Contents("", notes, [str(error)])
        return Contents(
            source.sha256, notes, [self._checked(tree, file, notes) for tree in read_trees(source, notes)]
        )

    def _checked(self, tree: Tree | InputError, file: GeneFile, notes: Notes) -> bytes | str:
        if isinstance(tree, InputError):
            return str(tree)
        try:
            genes = self.reader.gene_tree(tree, file.stem, notes)
        except InputError as error:
            return str(error)
        try:
            self.check(genes)
        except InputError as error:
            return f"{file.name}: {error}"
        return pickle.dumps(genes)


def read_gene_files(
    files: Sequence[GeneFile], reader: Reader, check: Callable[[GeneTree], None], jobs: int
) -> Iterator[tuple[GeneFile, Contents]]:
    """In the order of `files`."""
    tasks = list(enumerate(files[i : i + _FILES_PER_TASK] for i in range(0, len(files), _FILES_PER_TASK)))
    # Workers have no standard input.
    jobs = 1 if any(file.path == "-" for file in files) else max(1, min(jobs, len(tasks)))
    early: dict[int, list[Contents]] = {}
    due = 0
    with Pool(_FileReader(reader, check), jobs) as pool:
        for (number, _), contents in pool.all_or_none(tasks):
            early[number] = contents
            while due in early:
                yield from zip(tasks[due][1], early.pop(due), strict=True)
                due += 1
