"""A run of `reconcile`: read and check everything, solve each family, collect the results."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Protocol

from ..formats.notes import Notes
from ..formats.text import shown_path
from ..model.costs import Costs, plain
from ..model.errors import InputError, plural
from ..solve.problem import MEGABYTE
from ..solve.settings import Settings, checked, describe_solver
from ..version import __version__
from .collect import collect
from .folder import Folder
from .inputs import Family, Inputs, Paths
from .outputs import OutputOptions
from .pool import Died, Pool
from .reading import ReadOptions
from .worker import Worker, failure

MOST_ERRORS_SHOWN = 20


@dataclass(frozen=True)
class Request:
    """`batch` is (k, n): only every n-th family, from the k-th. `extra` holds a command's own options."""

    paths: Paths
    folder: Path
    costs: Costs
    reading: ReadOptions = field(default_factory=ReadOptions)
    settings: Settings = field(default_factory=Settings)
    output: OutputOptions = field(default_factory=OutputOptions)
    transfer_loss: bool = True
    batch: tuple[int, int] | None = None
    jobs: int = 1
    resume: bool = False
    overwrite: bool = False
    command: str = "reconcile"
    extra: dict[str, Any] = field(default_factory=dict)

    def options(self) -> dict[str, Any]:
        """All that can change a result, by the names of the command line."""
        weights = zip(("dup_cost", "transfer_cost", "loss_cost"), self.costs.weights, strict=True)
        options = {
            **{name: plain(self.costs.value(weight)) for name, weight in weights},
            "no_transfer_loss": not self.transfer_loss,
            "method": self.settings.method,
            "solver": self.settings.solver,
            "time_limit": f"{self.settings.time_limit:g}",
            "memory": self.settings.memory // MEGABYTE,
            "no_support": not self.settings.support,
            "batch": self.batch and f"{self.batch[0]}/{self.batch[1]}",
            **asdict(self.reading),
            **asdict(self.output),
            **self.extra,
        }
        stored: dict[str, Any] = json.loads(json.dumps(options))
        return stored


class Listener(Protocol):
    """Where a run's progress goes."""

    def note(self, text: str) -> None: ...
    def error(self, text: str) -> None: ...
    def progress(self, done: int, total: int) -> None: ...


class Run:
    """Making one reads and checks all input. Nothing is written until `writing`."""

    def __init__(self, request: Request, listener: Listener) -> None:
        self.request, self.listener, self.folder = request, listener, Folder(request.folder)
        notes = Notes(request.reading.strict)
        self.inputs = Inputs(request.paths, request.reading, notes)
        self.species, dates = self.inputs.reader.species, self.inputs.reader.dates
        self.settings = checked(request.settings, self.species, dates, request.costs)
        self.worker = Worker(
            self.species,
            dates,
            request.costs,
            request.transfer_loss,
            self.settings,
            request.output,
            self.folder.path,
            self.folder.scratch,
        )
        self.inputs.read_families(self.worker.check, request.jobs)
        for line in notes.lines():
            listener.note(line)
        everyone = self.inputs.families
        first, step = request.batch or (1, 1)
        self.families = everyone[first - 1 :: step]
        self._report_errors(everyone)
        names = json.dumps([family.name for family in everyone]).encode()
        self.manifest = {
            "version": __version__,
            "command": request.command,
            "options": request.options(),
            "inputs": self.inputs.checksums,
            "solver": describe_solver(self.settings, dates, request.command == "date"),
            "families": len(everyone),
            "family_names_sha256": hashlib.sha256(names).hexdigest(),
            "notes": notes.lines(),
        }

    def check_folder(self) -> None:
        self.folder.check(self.manifest, self.request.resume, self.request.overwrite)
        if self.request.overwrite:
            paths, here = self.request.paths, self.folder.path.resolve()
            for path in (
                paths.species,
                *paths.genes,
                *paths.maps,
                paths.gene_list,
                paths.constraints,
                paths.ages,
            ):
                if path and path != "-" and Path(path).resolve().is_relative_to(here):
                    raise InputError(
                        f"{shown_path(path)}: --overwrite could delete this input. Choose a new folder."
                    )

    def _report_errors(self, everyone: list[Family]) -> None:
        if len(everyone) == 1 and everyone[0].error:
            raise InputError(everyone[0].error)
        hopeless = all(family.error for family in everyone)
        bad = [family for family in (everyone if hopeless else self.families) if family.error]
        for family in bad[:MOST_ERRORS_SHOWN]:
            self.listener.error(f"family {family.name}: {family.error}")
        if len(bad) > MOST_ERRORS_SHOWN:
            self.listener.error(
                f"{plural(len(bad) - MOST_ERRORS_SHOWN, 'more family', 'more families')} cannot be read."
            )
        if hopeless:
            raise InputError(f"none of the {len(everyone):,} families can be read, so nothing was solved.")

    @contextmanager
    def writing(self) -> Iterator[None]:
        with self.folder, closing(self.inputs):
            self.folder.begin(self.manifest, self.species, self.request.resume, self.request.overwrite)
            yield

    def solve_families(self, worker: Worker, finish: Callable[[bool], Counter[str]]) -> Counter[str]:
        """`finish` is told whether all families were done. It is called after Ctrl-C too."""
        folder = self.folder
        for family in self.families:
            if family.error and family.number not in folder.offsets:
                folder.append(family.number, failure(family, family.error).to_line())
        waiting = [family for family in self.families if family.number not in folder.offsets]
        tasks = ((family, self.inputs.gene_tree(family)) for family in waiting)
        try:
            self.listener.progress(len(folder.offsets), len(self.families))
            with Pool(worker, max(1, min(self.request.jobs, len(waiting)))) as pool:
                for (family, _), result in pool.unordered(tasks):
                    if isinstance(result, Died):
                        cause = (
                            f"its worker was killed (exit code {result.exit_code}); "
                            "if for memory, lower --memory or --jobs"
                        )
                        record = failure(family, cause)
                        result = record.summary, record.to_line()
                    folder.append(family.number, result[1])
                    if result[0]["status"] == "error":
                        self.listener.error(f"family {family.name}: {result[0]['message']}")
                    self.listener.progress(len(folder.offsets), len(self.families))
        except KeyboardInterrupt:
            finish(False)
            raise
        return finish(True)

    def reconcile(self) -> Counter[str]:
        with self.writing():
            return self.solve_families(
                self.worker, lambda complete: collect(self.folder, self.species, complete)
            )
