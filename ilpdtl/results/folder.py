"""A results folder: its run.json, whether a run may write there, and how one begins and ends."""

import json
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, Self

from ..model.errors import InputError, listing
from ..model.species import SpeciesTree
from ..read.text import shown_path
from . import earlier_files, folder_files
from .atomic_files import (
    PARTIAL,
    InputFiles,
    checksum,
    partial_path,
    require_empty_folder,
    write_file,
    writing,
)
from .journal import Journal
from .ledger import ANY, DOUBTFUL, Ledger, Staged, scratch_of, stage
from .record import FORMAT, Record

# The options that can change how far a search gets, but not what it proves.
EFFORT = ("time_limit", "memory", "solver")
# Flags that change the question or the tables, and that some earlier format did not have.
_OFF_BEFORE = dict.fromkeys(
    ("samples", "needed", "unsampled", "sparse_branches", "correct_trees", "no_transfers", "histories"), False
)
_SPECIES_FIELDS = ("names", "parent", "left", "right")
_JOURNAL = "state/families.jsonl"
_SEARCHES = ("state/dating.json", "state/estimate.json", "state/transfers.json", "state/root.json")
_STATE = ("run.json", _JOURNAL, "state/files.jsonl", "state/species.json", *_SEARCHES)


def _contents(files: Iterable[dict[str, str]]) -> list[tuple[str, str]]:
    return [(file["sha256"], file.get("columns", "")) for file in files]


def differences(old: dict[str, Any], new: dict[str, Any], ignoring: tuple[str, ...] = ()) -> list[str]:
    """What differs between two runs' manifests. Of options newer than `old`, only a few count."""
    found = ["the command"] if old["command"] != new["command"] else []
    for kind, files in (dict.fromkeys(("annotations", "display_names"), ()) | old["inputs"]).items():
        # A list may move its files. What it lists is compared.
        if kind != "gene_list" and _contents(files) != _contents(new["inputs"].get(kind, ())):
            found.append(f"the {kind.replace('_', ' ')} input")
    if old["family_names_sha256"] != new["family_names_sha256"]:
        found.append("the family names")
    changed = (
        key
        for key, value in (_OFF_BEFORE | old["options"]).items()
        if key not in (*ignoring, *EFFORT) and new["options"].get(key, value) != value
    )
    return found + [f"--{key.replace('_', '-')}" for key in changed]


def began_in(manifest: dict[str, Any]) -> int:
    """Return the format that a run began in, which decides which files are its families."""
    number = 1 if manifest.get("every_file") else manifest.get("began_in", manifest.get("format"))
    return number if isinstance(number, int) else FORMAT


def effort_of(manifest: dict[str, Any]) -> dict[str, Any]:
    return {key: manifest["options"][key] for key in EFFORT if key in manifest["options"]}


def is_greater(effort: dict[str, Any], earlier: dict[str, Any]) -> bool:
    """Whether a search may get further than it did."""
    return effort.get("solver", earlier.get("solver")) != earlier.get("solver") or any(
        float(effort[key]) > float(earlier[key]) for key in ("time_limit", "memory")
    )


class Folder:
    def __init__(self, path: Path, note: Callable[[str], None] = lambda _: None) -> None:
        self.path, self.name = path, shown_path(path)
        self.ledger, self.scratch = Ledger(path, note), scratch_of(path)
        self.manifest: dict[str, Any] = {}
        self.journal = Journal(path / _JOURNAL)
        self._earlier: dict[str, Any] = {}  # the manifest that was found here
        self.earlier_species: SpeciesTree | None = None
        self.is_migrating = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.journal.close()

    def write(self, name: str, content: str | bytes) -> None:
        self.ledger.place([stage(self.path, name, content)])

    @contextmanager
    def streaming(self, name: str) -> Iterator[BinaryIO]:
        partial = partial_path(self.scratch, name)
        with writing(partial, self.path / name) as file:
            yield file
        self.ledger.place([Staged(name, partial, checksum(partial))])

    def write_state(self, name: str, data: Any, indent: int | None = 2) -> None:
        assert name in _STATE
        write_file(self.path / name, json.dumps(data, indent=indent) + "\n")

    def read_json(self, name: str, *keys: str) -> dict[str, Any]:
        try:
            data = json.loads((self.path / name).read_bytes())
        except (OSError, ValueError):
            data = None
        if not isinstance(data, dict) or not all(key in data for key in keys):
            raise InputError(
                f"{self.name}: {name} is missing or damaged, so this is no whole ilpdtl results folder. "
                "Choose another."
            )
        return data

    def _read_manifest(self) -> dict[str, Any]:
        version = self.read_json("run.json", "program", "format")["format"]
        if version not in range(1, FORMAT + 1):
            raise InputError(
                f"{self.name}: the folder has format {version}, from a later ilpdtl. "
                "Upgrade ilpdtl to open it."
            )
        self._earlier = self.read_json(
            "run.json", "command", "options", "inputs", "family_names_sha256", "complete"
        )
        return self._earlier

    def _read_species(self) -> SpeciesTree:
        fields = self.read_json("state/species.json", *_SPECIES_FIELDS)
        return SpeciesTree(*(tuple(fields[key]) for key in _SPECIES_FIELDS))

    def _read_ledger(self, stems: Sequence[str] = ()) -> None:
        """Learn which files are ours.

        Format 1 has no list of its files, and `state/` may be gone. Then the list is derived.
        """
        old, species = self._earlier, 0
        self.ledger.checksums.clear()
        if old["format"] > 1 and self.ledger.file.exists():
            self.ledger.load()
            return
        with suppress(InputError):
            species = len(self._read_species().leaves)
        if self.journal.path.exists():
            self.journal.index(failures=False)
            solved = [record.stem for record in self.records()]
        else:
            solved = folder_files.stems_in_the_tables(self.path)
        for name in earlier_files.shared_files(old, species):
            self.ledger.add(name, ANY if "statuses" in old else DOUBTFUL)
        for name in earlier_files.family_files(old, species, solved):
            self.ledger.add(name, ANY)
        # A run that was killed may have written a family's files, but not yet its line of the journal.
        for name in earlier_files.family_files(old, species, () if old["complete"] else stems):
            self.ledger.add(name, DOUBTFUL)

    def earlier_manifest(self) -> dict[str, Any]:
        """Return the run.json that is here, or nothing. `check` reports what is wrong with it."""
        with suppress(InputError):
            return self.read_json("run.json", "format", "options")
        return {}

    def stored_species(self) -> SpeciesTree | None:
        with suppress(InputError):
            return self._read_species()
        return None

    def _had_gene_counts(self) -> bool:
        """Format 4 has no record of them, but its results say how many families they gave."""
        with suppress(InputError):
            return bool(self.read_json("estimate.json").get("small_families"))
        return False

    def check(
        self,
        manifest: dict[str, Any],
        species: SpeciesTree,
        stems: Sequence[str],
        inputs: InputFiles,
        resume: bool,
        overwrite: bool,
    ) -> None:
        """Refuse a folder that this run must not write to. `stems` are those of its families."""
        if not (self.path / "run.json").exists():
            require_empty_folder(self.path, "It holds no ilpdtl run, so choose a new folder.")
            return
        if not resume and not overwrite:
            raise InputError(
                f"{self.name}: the folder holds an earlier run. "
                "Choose a new folder, finish that run with --resume, or replace it with --overwrite."
            )
        old = self._read_manifest()
        changed = differences(old, manifest, ignoring=("formats",))
        if old["format"] == 4 and self._had_gene_counts() and not manifest["inputs"].get("gene_counts"):
            changed.append("the gene counts input")
        if resume and changed:
            raise InputError(
                f"{self.name}: cannot resume, because this changed since the run began: "
                f"{listing(changed, 10)}. "
                "Use the earlier inputs and options, or choose a new folder."
            )
        self.is_migrating = resume and old["format"] == 1  # Later formats only add to format 2.
        self.earlier_species = self.stored_species()
        if resume and not self.is_migrating and self.earlier_species not in (None, species):
            raise InputError(f"{self.name}: the run there has another species tree. Choose a new folder.")
        self._read_ledger(stems)
        count, listed = len(species.leaves), self.ledger.checksums
        planned = [
            *folder_files.shared_files(manifest, count),
            *folder_files.family_files(manifest, count, stems),
        ]
        for name in (*_STATE, *planned, *listed):
            if self.ledger.path(name) in inputs and (
                name in (*_STATE, *planned) or self.ledger.is_ours(name)
            ):
                raise InputError(
                    f"{shown_path(self.ledger.path(name))}: the run would replace or delete this input. "
                    "Copy it out of the results folder and give the copy, or choose a new folder."
                )
        paths = [self.ledger.path(name) for name in planned if name not in listed]
        blocked = [folder for folder in {path.parent for path in paths} if not folder.is_dir()]
        for path in (*sorted(blocked), *paths):
            if os.path.lexists(path):
                raise InputError(
                    f"{shown_path(path)}: the run needs this name, but ilpdtl did not write what is there. "
                    "Move it out of the results folder, or choose a new folder."
                )

    def begin(
        self, manifest: dict[str, Any], species: SpeciesTree, stems: Sequence[str], resume: bool = False
    ) -> None:
        """Start writing, after `check`. Without `resume`, the files of an earlier run are deleted."""
        self.path.mkdir(parents=True, exist_ok=True)
        self.manifest = {"program": "ilpdtl", **manifest, "format": FORMAT, "complete": False}
        self.manifest.pop("statuses", None)
        if resume and (began_with := self._earlier.get("began_with", self._earlier.get("version"))):
            self.manifest |= {"began_with": began_with} if began_with != manifest["version"] else {}
        if not (self.path / "run.json").exists():
            # First of all, so that whatever a kill leaves behind is known for ours.
            self.write_state("run.json", self.manifest)
        had_journal = self.journal.path.exists()
        self.scratch.mkdir(parents=True, exist_ok=True)
        if not self.journal.open(species):
            raise InputError(
                f"{self.name}: another ilpdtl is writing here. Wait for it, or choose a new folder."
            )
        if self._earlier and had_journal:  # Again, now that no other run can add to it.
            self._read_ledger(stems)
        self._clear_partial_files()
        if resume and self._earlier and earlier_files.has_two_answers(self._earlier):
            self._keep_cheapest_tables()
        stale = [name for name in folder_files.shared_files(manifest, len(species.leaves)) if "/" not in name]
        self.ledger.remove(stale if resume else list(self.ledger.checksums))
        self.ledger.save(keep_missing=resume)
        if not resume:
            self.journal.clear()
            for name in _SEARCHES:
                (self.path / name).unlink(missing_ok=True)
        self.journal.mend()
        if self._earlier.get("format") == 1:
            # These take their effort from run.json, which is about to change.
            for record in [record for record in self.records() if record.summary["status"] == "feasible"]:
                self.journal.append(record.number, record.to_line())
        self.write_state("state/species.json", {key: getattr(species, key) for key in _SPECIES_FIELDS}, None)
        self.write_state("run.json", self.manifest)

    def _keep_cheapest_tables(self) -> None:
        """Copy the tables whose names now stand for the estimate. The other files can stay where they are."""
        for name in ("summary.tsv", "pairs.tsv"):
            if self.ledger.is_ours(name):
                self.write(f"cheapest_{name}", self.ledger.path(name).read_bytes())
        self.ledger.note(
            "an earlier release also wrote the cheapest histories here. Their files stay as they are, with "
            "cheapest_summary.tsv, but are no part of the estimate."
        )

    @property
    def earlier_effort(self) -> dict[str, Any]:
        return effort_of(self._earlier or self.manifest)

    def open_finished(self) -> SpeciesTree:
        """Open a finished run for reading, and return its species tree."""
        self.manifest = self._read_manifest()
        if not self.manifest["complete"]:
            raise InputError(f"{self.name}: this run is not finished. Finish it with --resume.")
        species = self._read_species()
        self._read_ledger()
        self.journal.index(failures=True)
        return species

    def records(self, numbers: Iterable[int] | None = None) -> Iterator[Record]:
        """The finished families, in the order of the input."""
        for record in self.journal.records(numbers):
            record.effort = record.effort or self.earlier_effort
            yield record

    def _clear_partial_files(self) -> None:
        """Format 1 named the model that a worker was writing after the worker."""
        for pattern in (PARTIAL, "[0-9]*.lp", "[0-9]*.mps"):
            for path in self.scratch.glob(pattern):
                path.unlink(missing_ok=True)

    def end(self) -> None:
        self.write_state("run.json", self.manifest)
        self._clear_partial_files()
        with suppress(OSError):
            self.scratch.rmdir()
