"""Write the file that the user named, and those that must stand beside it."""

import hashlib
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ..model.errors import InputError
from ..read.notes import Notes
from ..read.text import shown_path
from .atomic_files import InputFiles, as_bytes, checksum, write_file

# A side file carries its checksum in this extended attribute, where the system has them.
_MARK = "user.ilpdtl.sha256"


def _may_be_replaced(path: Path, content: bytes) -> bool:
    known = {hashlib.sha256(content).hexdigest().encode()}
    if sys.platform == "linux":
        with suppress(OSError):
            known.add(os.getxattr(path, _MARK))
    return not os.path.lexists(path) or checksum(path).encode() in known


def write_with_side_files(
    files: Mapping[str, str | bytes], main: Path, inputs: InputFiles, notes: Notes
) -> None:
    """Write the result of `convert`.

    `files` has the content of `main` under "", and that of each side file under its ending.
    """
    if main.is_dir():
        raise InputError(f"{shown_path(main)}: this is a folder. Give -o a new file name.")
    side_files = {main.with_name(main.stem + ending): as_bytes(files[ending]) for ending in files if ending}
    for path in (main, *side_files):
        if path in inputs:
            raise InputError(f"{shown_path(path)}: this is the input itself. Give -o a new file name.")
        if path != main and not _may_be_replaced(path, side_files[path]):
            raise InputError(
                f"{shown_path(path)}: this file would be replaced by one that goes with {shown_path(main)}. "
                "Move it away, or give -o a new file name."
            )
    main.parent.mkdir(parents=True, exist_ok=True)
    if main.exists() and not main.is_file():  # A pipe or a device cannot be replaced.
        main.write_bytes(as_bytes(files[""]))
    else:
        write_file(main.resolve(), files[""])
    for path, content in side_files.items():
        write_file(path, content)
        if sys.platform == "linux":
            with suppress(OSError):
                os.setxattr(path, _MARK, checksum(path).encode())
        notes.inform(f"also wrote {shown_path(path)}")
