"""Zip and tar archives, unpacked into a temporary folder and nowhere else."""

import gzip
import lzma
import re
import shutil
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, NamedTuple

from ...model.errors import InputError, quote
from ...read import limits
from ...read.notes import Notes
from ...read.text import head_of, system_path
from .orthofinder import GROUPS, UNASSIGNED
from .places import Place

# Beside a Species_Tree, these hold nothing that is read, and most of an OrthoFinder archive.
_OF_ORTHOFINDER = {
    *("WorkingDirectory", "Orthologues", "Orthogroups", "Orthogroup_Sequences"),
    *("MultipleSequenceAlignments", "Phylogenetic_Hierarchical_Orthogroups", "Gene_Duplication_Events"),
    *("Single_Copy_Orthologue_Sequences", "Comparative_Genomics_Statistics", "Putative_Xenologs"),
}
_DAMAGE = (
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    RuntimeError,
    ValueError,
)

_OF_A_SPREADSHEET = {"[Content_Types].xml", "mimetype"}


class _Member(NamedTuple):
    """A file in an archive. A link or a device has no `opener`."""

    name: str
    size: int
    opener: Callable[[], IO[bytes] | None] | None


def _kind(path: str) -> str:
    """Zip, tar or nothing. A pipe is left unread."""
    head = head_of(path, 262) if path != "-" else ""
    return "zip" if head.startswith("PK\x03\x04") else "tar" if head.endswith("ustar") else ""


def _members(archive: zipfile.ZipFile | tarfile.TarFile) -> Iterator[_Member]:
    if isinstance(archive, tarfile.TarFile):
        for entry in (entry for entry in archive if not entry.isdir()):
            yield _Member(
                entry.name, entry.size, partial(archive.extractfile, entry) if entry.isfile() else None
            )
        return
    for info in (info for info in archive.infolist() if not info.is_dir()):
        is_link = stat.S_ISLNK(info.external_attr >> 16)
        yield _Member(info.filename, info.file_size, None if is_link else partial(archive.open, info))


def _parts(member: _Member) -> list[str]:
    return [part for part in member.name.replace("\\", "/").split("/") if part not in ("", ".")]


class _Limits:
    """Counts the members that are to be unpacked. Neither library reads past the size that one declares."""

    def __init__(self, place: Place, most_bytes: int) -> None:
        self.place, self.most_bytes = place, most_bytes
        self.total = self.count = 0

    def admit(self, member: _Member) -> None:
        self.total, self.count = self.total + member.size, self.count + 1
        if self.count > limits.MOST_UNPACKED_FILES:
            limit = f"{limits.MOST_UNPACKED_FILES:,} files"
        elif self.total > limits.MOST_UNPACKED_BYTES:
            limit = f"{limits.MOST_UNPACKED_BYTES >> 20:,} MB in all"
        elif member.size > self.most_bytes:
            limit = f"{self.most_bytes >> 20:,} MB a file"
        else:
            return
        raise InputError(
            f"{self.place.name}: at {quote(member.name)} the archive passes the limit of {limit}. "
            "Pack only the trees, or fewer, or give the folder itself."
        )


def _wanted(place: Place, members: Iterator[_Member], most_bytes: int) -> list[_Member]:
    """Return the members to unpack. An archive that is too large is refused before anything is written."""
    counted, runs = _Limits(place, most_bytes), set[tuple[str, ...]]()
    listed: list[tuple[_Member, list[tuple[str, ...]]]] = []
    for member in members:
        parts = _parts(member)
        if re.match(r"[/\\]|[A-Za-z]:", member.name) or ".." in parts:
            raise InputError(
                f"{place.name}: its member {quote(member.name)} points outside the archive. "
                "Pack the folder again, from the folder above it."
            )
        if not parts or parts[-1].startswith(".") or "__MACOSX" in parts:
            continue
        if "Species_Tree" in parts[:-1]:
            runs.add(tuple(parts[: parts.index("Species_Tree")]))
        # The folders that would have to be OrthoFinder's results, for this member to be of no use.
        above = [tuple(parts[:i]) for i, part in enumerate(parts[:-1]) if part in _OF_ORTHOFINDER]
        above = [] if parts[-1] in (GROUPS, UNASSIGNED) else above
        listed.append((member, above))
        if not above:
            counted.admit(member)
    for member in (member for member, above in listed if above and runs.isdisjoint(above)):
        counted.admit(member)
    return [member for member, above in listed if runs.isdisjoint(above)]


def _unpack(place: Place, members: list[_Member], folder: Path, notes: Notes) -> None:
    for member in members:
        name = quote(member.name)
        if member.opener is None or (source := member.opener()) is None:
            notes.inform(f"{place.name}: the link {name} was passed over; pack the file itself", "link")
            continue
        target = folder.joinpath(*map(system_path, _parts(member)))
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            with source, open(target, "xb") as file:
                shutil.copyfileobj(source, file)
        except (FileExistsError, NotADirectoryError):
            raise InputError(f"{place.name}: it holds {name} twice. Pack the folder again.") from None


class Unpacker:
    """What it has unpacked lasts until `close`."""

    def __init__(self, notes: Notes, has_samples: bool = False) -> None:
        self.notes = notes
        self._most_bytes = limits.MOST_UNPACKED_BYTES if has_samples else limits.MOST_BYTES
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
            with zipfile.ZipFile(place.path) if kind == "zip" else tarfile.open(place.path) as archive:
                if isinstance(archive, zipfile.ZipFile) and _OF_A_SPREADSHEET.intersection(
                    archive.namelist()
                ):
                    return place
                _unpack(place, _wanted(place, _members(archive), self._most_bytes), Path(folder), self.notes)
        except (*_DAMAGE, gzip.BadGzipFile, NotImplementedError) as error:
            raise InputError(
                f"{place.name}: the archive is damaged, cut short or locked ({error}). Pack or copy it again."
            ) from None
        return Place(folder, place.name, folder)

    def close(self) -> None:
        while self._folders:
            self._folders.pop().cleanup()
