"""Zip and tar archives, unpacked into a temporary folder and nowhere else."""

import gzip
import lzma
import os
import shutil
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import IO

from ..model.errors import InputError, quote
from ..read import limits
from ..read.notes import Notes
from ..read.text import system_path
from .places import Place

# These hold nothing that is read, and most of an OrthoFinder archive.
_PASSED_OVER = {
    *("__MACOSX", "WorkingDirectory", "Orthologues", "Orthogroups", "Orthogroup_Sequences"),
    *("MultipleSequenceAlignments", "Phylogenetic_Hierarchical_Orthogroups", "Gene_Duplication_Events"),
    *("Single_Copy_Orthologue_Sequences", "Comparative_Genomics_Statistics", "Putative_Xenologs"),
}
_COMPRESSED = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ")
_DAMAGE = (
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    RuntimeError,
    ValueError,
)

# A member's name, its size, and how to open it; or None in that place for a link or a device.
_Member = tuple[str, int, Callable[[], IO[bytes] | None] | None]


def _kind(path: str) -> str:
    """Zip, tar or nothing. A pipe is left unread, and a spreadsheet is no archive."""
    with suppress(OSError, *_DAMAGE):
        if path != "-" and os.path.isfile(path):
            with open(path, "rb") as file:
                head = file.read(262)
            if head.startswith(b"PK") and zipfile.is_zipfile(path):
                with zipfile.ZipFile(path) as archive:
                    return "" if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()) else "zip"
            if (head.startswith(_COMPRESSED) or head.endswith(b"ustar")) and tarfile.is_tarfile(path):
                return "tar"
    return ""


def _zip_members(path: str) -> Iterator[_Member]:
    with zipfile.ZipFile(path) as archive:
        for info in (info for info in archive.infolist() if not info.is_dir()):
            is_link = stat.S_ISLNK(info.external_attr >> 16)
            yield info.filename, info.file_size, None if is_link else partial(archive.open, info)


def _tar_members(path: str) -> Iterator[_Member]:
    with tarfile.open(path) as archive:
        for info in (info for info in archive if not info.isdir()):
            yield info.name, info.size, partial(archive.extractfile, info) if info.isfile() else None


def _unpack(place: Place, members: Iterator[_Member], folder: Path, notes: Notes) -> None:
    """Neither library reads past the size that a member declares."""
    total = count = 0
    for name, size, opener in members:
        path = PureWindowsPath(name)  # It takes either kind of slash.
        if path.anchor or ".." in path.parts:
            raise InputError(
                f"{place.name}: its member {quote(name)} points outside the archive. "
                "Pack the folder again, from the folder above it."
            )
        if not path.parts or path.name.startswith(".") or _PASSED_OVER.intersection(path.parts[:-1]):
            continue
        if opener is None or (source := opener()) is None:
            notes.inform(
                f"{place.name}: the link {quote(name)} was passed over; pack the file itself", "link"
            )
            continue
        total, count = total + size, count + 1
        if (
            size > limits.MOST_BYTES
            or total > limits.MOST_UNPACKED_BYTES
            or count > limits.MOST_UNPACKED_FILES
        ):
            raise InputError(
                f"{place.name}: at {quote(name)} the archive passes the limit of "
                f"{limits.MOST_BYTES >> 20} MB a "
                f"file, or of {limits.MOST_UNPACKED_BYTES >> 20:,} MB and "
                f"{limits.MOST_UNPACKED_FILES:,} files in "
                "all. Pack only the trees, or fewer of them."
            )
        target = folder.joinpath(*map(system_path, path.parts))
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            with source, open(target, "xb") as file:
                shutil.copyfileobj(source, file)
        except (FileExistsError, NotADirectoryError):
            raise InputError(f"{place.name}: it holds {quote(name)} twice. Pack the folder again.") from None


class Unpacker:
    """What it has unpacked lasts until `close`."""

    def __init__(self, notes: Notes) -> None:
        self.notes = notes
        self._folders: list[TemporaryDirectory[str]] = []

    def opened(self, place: Place) -> Place:
        """The place itself, or the folder that it holds if it is an archive.

        One within another stays shut.
        """
        if place.fence or not (kind := _kind(place.path)):
            return place
        self._folders.append(TemporaryDirectory(prefix="ilpdtl-"))
        folder = self._folders[-1].name
        try:
            _unpack(
                place, (_zip_members if kind == "zip" else _tar_members)(place.path), Path(folder), self.notes
            )
        except (*_DAMAGE, gzip.BadGzipFile, NotImplementedError) as error:
            raise InputError(
                f"{place.name}: the archive is damaged, cut short or locked ({error}). Pack or copy it again."
            ) from None
        return Place(folder, place.name, folder)

    def close(self) -> None:
        while self._folders:
            self._folders.pop().cleanup()
