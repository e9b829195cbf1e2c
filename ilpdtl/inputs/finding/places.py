"""A file or a folder, with the name that the user knows it by."""

import glob
import os
import re
from pathlib import Path
from typing import NamedTuple

from ...model.errors import InputError
from ...read.text import COMPRESSED_ENDING, path_text, shown_path, source_name


class Place(NamedTuple):
    """A file or folder.

    `fence` is the folder that an archive was unpacked into. No list in it may point outside. `chosen` is
    the column that the user has named in a table, or in those of a folder.
    """

    path: str
    name: str
    fence: str = ""
    chosen: str = ""

    @classmethod
    def of(cls, path: str) -> "Place":
        return cls(path, source_name(path))

    @classmethod
    def of_table(cls, path: str) -> "Place":
        """Take FILE:COLUMN apart, unless a file has that whole name."""
        for colon in [match.start() for match in re.finditer(":", path)][::-1] * (not os.path.lexists(path)):
            if (file := path[:colon]) == "-" or os.path.lexists(file) or glob.glob(file):
                return cls.of(file)._replace(chosen=path_text(path[colon + 1 :]))
        return cls.of(path)

    @property
    def is_folder(self) -> bool:
        return self.path != "-" and os.path.isdir(self.path)

    @property
    def file_name(self) -> str:
        """Its name, without a final .gz or the like."""
        return re.sub(f"(?i)(?<=.){COMPRESSED_ENDING}$", "", Path(shown_path(self.path)).name)

    @property
    def stem(self) -> str:
        return "stdin" if self.path == "-" else Path(self.file_name).stem

    @property
    def has_entries(self) -> bool:
        try:
            return bool(self.entries())
        except InputError:
            return False

    def child(self, name: str) -> "Place":
        return Place(str(Path(self.path, name)), str(Path(self.name, shown_path(name))), self.fence)

    def entries(self) -> list["Place"]:
        """What is visible in a folder, in natural order."""
        try:
            names = sorted((name for name in os.listdir(self.path) if not name.startswith(".")), key=_natural)
        except OSError as error:
            raise InputError(
                f"{self.name}: cannot be listed ({error.strerror}). Check its permissions."
            ) from None
        return [self.child(name) for name in names]

    def inside_its_wrappers(self) -> "Place":
        """An archive often holds one folder, which holds all else."""
        place = self
        for _ in range(100):  # A link can lead in a circle.
            entries = place.entries() if place.is_folder else []
            if len(entries) != 1 or not entries[0].is_folder:
                break
            place = entries[0]
        return place

    def files(self) -> list["Place"]:
        """This file, or the files of this folder."""
        if not self.is_folder:
            return [self]
        if files := [entry for entry in self.inside_its_wrappers().entries() if not entry.is_folder]:
            return files
        raise InputError(
            f"{self.name}: the folder holds no file. Give the folder that has the files themselves."
        )


def _natural(name: str) -> tuple[list[str], str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"([0-9]+)", name)], name


class GeneFile(NamedTuple):
    """A file of gene trees.

    `stem` names its families. `table` is a mapping table for them alone. With an `error` there is no tree.
    `others` are further runs of the same sample. It `is_resolved` if it is of OrthoFinder's resolved trees.
    """

    stem: str
    place: Place
    table: Place | None = None
    error: str = ""
    others: tuple[Place, ...] = ()
    is_resolved: bool = False

    @property
    def places(self) -> tuple[Place, ...]:
        return self.place, *self.others
