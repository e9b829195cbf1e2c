"""Join the batches of one run into one results folder."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from ..model.errors import InputError, listing, plural
from ..read.text import shown_path
from .atomic_files import InputFiles
from .collect import collect, of_cheapest_histories
from .folder import Folder, began_in, differences
from .folder_files import history_files_of, solver_files_of
from .record import FORMAT
from .restore import restore_files


def _require_models(folder: Folder, stems: Sequence[str]) -> None:
    """Refuse a batch without its models, which are the only files that the journal cannot give."""
    for name in (name for stem in stems for name in solver_files_of(folder.manifest, stem)):
        if name in folder.ledger.checksums and folder.ledger.is_missing(name):
            raise InputError(
                f"{shown_path(folder.ledger.path(name))}: this model is gone. "
                "Repeat the batch's command with --resume to write it again."
            )


def merge(parts: Sequence[Path], target: Path, overwrite: bool, note: Callable[[str], None]) -> Counter[str]:
    folders = [Folder(path) for path in parts]
    trees = [folder.open_finished() for folder in folders]
    species = trees[0]
    first = folders[0].manifest
    owner: dict[int, Folder] = {}
    for folder, tree in zip(folders, trees, strict=True):
        if folder.manifest["command"] != "reconcile" or folder.path.resolve() == target.resolve():
            raise InputError(
                f"{folder.name}: give the folders of `ilpdtl reconcile --batch`, and a new one for -o."
            )
        if changed := differences(first, folder.manifest, ignoring=("batch",)) or ["the species tree"] * (
            tree != species
        ):
            raise InputError(
                f"{folder.name}: this differs from {folders[0].name}: {listing(changed, 10)}. "
                "Merge only batches that had the same inputs and options."
            )
        for number in folder.journal.offsets:
            if owner.setdefault(number, folder) is not folder:
                raise InputError(
                    f"{folder.name}: it has families of {owner[number].name}. Give each batch once."
                )
    if len(owner) != first["families"]:
        batches = listing((str(folder.manifest["options"]["batch"]) for folder in folders), 10)
        raise InputError(
            f"the batches {batches} hold {len(owner):,} of the {first['families']:,} families. "
            "Add the missing ones."
        )
    stems = []
    for folder in folders:
        solved = [record.stem for record in folder.records() if record.history]
        _require_models(folder, solved)
        stems += solved
    manifest = first | {
        "format": FORMAT,
        "began_in": began_in(first),
        "options": first["options"] | {"batch": None},
    }
    inputs = InputFiles(folder.ledger.path(name) for folder in folders for name in folder.ledger.checksums)
    restored = 0
    with Folder(target, note) as merged:
        merged.check(manifest, species, stems, inputs, resume=False, overwrite=overwrite)
        merged.begin(manifest, species, stems)
        for folder in folders:
            for record in folder.records():
                names = history_files_of(manifest, len(species.leaves), record.stem) if record.history else []
                whole = [n for n in names if folder.ledger.is_ours(n) and not folder.ledger.is_missing(n)]
                models = [
                    n for n in solver_files_of(manifest, record.stem) if not folder.ledger.is_missing(n)
                ]
                for name in (*whole, *models):
                    merged.write(name, folder.ledger.path(name).read_bytes())
                restore_files(merged, species, record, [name for name in names if name not in whole])
                restored += len(names) - len(whole)
                merged.journal.append(record.number, record.to_line())
        if restored:
            note(f"{plural(restored, 'file')} of the batches had gone or changed, and came from a journal.")
        statuses = collect(merged, species, of_cheapest_histories(merged.manifest, species), complete=True)
    for caution in merged.manifest["cautions"]:
        note(caution)
    return statuses
