"""Find, read and check all the input of a run, before anything is solved or written."""

import os
import pickle
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from tempfile import TemporaryFile

from ..model.clades import GeneTree
from ..model.errors import InputError, quote
from ..read.any_format import read_one_tree
from ..read.notes import Notes
from ..read.text import Source, read_source, shown_path, source_name, system_path
from .date_facts import DateRow, read_rows
from .gene_files import GeneFile, read_gene_files
from .reader import Reader, ReadOptions


@dataclass(frozen=True)
class Paths:
    species: str = ""
    genes: Sequence[str] = ()
    gene_list: str | None = None
    maps: Sequence[str] = ()
    constraints: str | None = None
    ages: str | None = None

    def __iter__(self) -> Iterator[str]:
        for given in vars(self).values():
            yield from [given] if isinstance(given, str) else given or ()


@dataclass(slots=True)
class Family:
    """`stem` is its name in file names, and `cell` in tables. `offset` finds its tree in the spool."""

    number: int
    name: str
    error: str = ""
    offset: int = -1
    stem: str = ""
    cell: str = ""


def stem_of(path: str) -> str:
    return "stdin" if path == "-" else Path(re.sub(r"(?i)(?<=.)\.gz$", "", Path(shown_path(path)).name)).stem


def _natural(path: Path) -> tuple[list[str], str]:
    return [
        part.zfill(20) if part.isdigit() else part for part in re.split(r"([0-9]+)", path.name)
    ], path.name


def files_in(path: str) -> list[str]:
    """A file, or the visible files of a folder in natural order."""
    if path == "-" or not os.path.isdir(path):
        return [path]
    try:
        entries = sorted(Path(path).iterdir(), key=_natural)
    except OSError as error:
        raise InputError(
            f"{shown_path(path)}: cannot be listed ({error.strerror}). Check its permissions."
        ) from None
    files = [str(entry) for entry in entries if not entry.is_dir() and not entry.name.startswith(".")]
    if not files:
        raise InputError(
            f"{shown_path(path)}: the folder holds no file. Give the folder that has the files themselves."
        )
    return files


@dataclass
class _Files:
    """Reads files, and keeps their checksums."""

    options: ReadOptions
    notes: Notes
    checksums: dict[str, list[dict[str, str]]] = field(default_factory=dict)
    paths: list[str] = field(default_factory=list)

    def read(self, kind: str, path: str) -> Source:
        self.paths.append(path)
        source = read_source(path, self.notes, self.options.encoding)
        self.checksums.setdefault(kind, []).append({"name": source.name, "sha256": source.sha256})
        return source

    def rows(self, kind: str, path: str | None) -> list[DateRow]:
        return list(read_rows(self.read(kind, path))) if path else []


class Inputs:
    """Gene trees wait in a temporary file, so that memory does not grow with their number."""

    def __init__(self, paths: Paths, options: ReadOptions, notes: Notes) -> None:
        self.paths, self.notes, self._files = paths, notes, _Files(options, notes)
        species = read_one_tree(self._files.read("species", paths.species), notes)
        older_than, ages = (
            self._files.rows("constraints", paths.constraints),
            self._files.rows("ages", paths.ages),
        )
        self.reader = Reader(species, options, notes, older_than, ages)
        for path in chain.from_iterable(map(files_in, paths.maps)):
            self.reader.add_table(self._files.read("maps", path), stem_of(path))
        self.families: list[Family] = []
        self._spool = TemporaryFile()  # noqa: SIM115 (open for as long as this object is)

    @property
    def checksums(self) -> dict[str, list[dict[str, str]]]:
        kinds = ("species", "genes", "maps", "constraints", "ages")
        return {kind: self._files.checksums.get(kind, []) for kind in kinds}

    @property
    def paths_read(self) -> list[str]:
        return self._files.paths

    def _gene_files(self) -> Iterator[GeneFile]:
        for path in chain.from_iterable(map(files_in, self.paths.genes)):
            if path != "-" and not os.path.lexists(path):
                raise InputError(f"{shown_path(path)}: there is no such file or folder. Check the path.")
            yield GeneFile(stem_of(path), path, source_name(path))
        if self.paths.gene_list:
            source = self._files.read("list", self.paths.gene_list)
            for offset, line in zip(source.line_starts, source.text.split("\n"), strict=True):
                name, _, path = line.rpartition("\t")
                if line.strip() and not (name.strip() and path):
                    raise source.error(
                        offset, "a row must hold a family's name and its file. Put a tab between them."
                    )
                if path.strip():
                    name = shown_path(name.strip())
                    yield GeneFile(
                        name, os.path.join(os.path.dirname(self.paths.gene_list), system_path(path)), name
                    )

    def read_families(self, check: Callable[[GeneTree], None], jobs: int) -> None:
        """A family that is refused, here or by `check`, keeps its place and its message."""
        origin: dict[str, str] = {}
        for file, result in read_gene_files(list(self._gene_files()), self.reader, check, jobs):
            self.notes.extend(result.notes)
            self._files.paths.append(file.path)
            self._files.checksums.setdefault("genes", []).append({"name": file.name, "sha256": result.sha256})
            for position, tree in enumerate(result.trees, 1):
                family = Family(
                    len(self.families), f"{file.stem}_{position}" if result.trees[1:2] else file.stem
                )
                if family.name in origin:
                    raise InputError(
                        f"{file.name}: the family name {quote(family.name)} is taken by "
                        f"{origin[family.name]}. Rename one of them, and give no file twice."
                    )
                origin[family.name] = file.name
                self.families.append(family)
                if isinstance(tree, str):
                    family.error = tree
                else:
                    family.offset = self._spool.tell()
                    self._spool.write(tree)
        if not self.families:
            raise InputError(
                f"{self.paths.gene_list}: the list names no gene tree. Add rows of a name and a file."
            )
        self._spool.flush()

    def gene_tree(self, family: Family) -> GeneTree:
        self._spool.seek(family.offset)
        tree: GeneTree = pickle.load(self._spool)
        return tree

    def close(self) -> None:
        self._spool.close()
