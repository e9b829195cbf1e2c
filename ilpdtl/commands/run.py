"""The steps that all commands on a study share: read and check it, solve its families, keep the results."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, Protocol, TypeVar

from ..exact.needed import count_open
from ..exact.problem import Limits
from ..exact.settings import checked, describe_solver
from ..inputs.gene_tree import DROPPED
from ..inputs.study import Family, Inputs
from ..kernels.lineage_bound import Interrupted
from ..model.errors import InputError, plural
from ..model.genes import Genes
from ..model.naming import unique
from ..parallel.pool import Cores, Died, Pool
from ..read.notes import Notes
from ..results.atomic_files import InputFiles
from ..results.earlier_finders import finder_of
from ..results.folder import Folder, began_in, effort_of, is_greater
from ..results.folder_files import family_files, history_files_of, solver_files_of
from ..results.migrations import keep_node_names, options_to_keep, refresh, was_misread
from ..results.outputs import advice_on_size
from ..results.record import FORMAT, Record
from ..results.restore import restore_files
from ..version import __version__
from ..write.names import file_name, table_cell
from .cheapest_worker import CheapestWorker
from .failures import Failures
from .request import Request
from .resolve_species import resolve_species
from .worker import Finished, Task, Worker, failure

Prepared = TypeVar("Prepared")
_FAMILIES_A_TASK = 10
_TOO_LARGE = "its tables do not fit the memory budget; raise --memory, or split it into subfamilies"


def _prepare_each(
    prepare: Callable[[Genes, Limits], Prepared], limits: Limits, families: list[Genes]
) -> list[Prepared | None]:
    """A family that does not fit the memory gives None."""
    found: list[Prepared | None] = [None] * len(families)
    for place, genes in enumerate(families):
        with suppress(Interrupted):
            found[place] = prepare(genes, limits)
    return found


class Listener(Protocol):
    """Where a run's progress goes."""

    def note(self, text: str) -> None: ...
    def error(self, text: str) -> None: ...
    def progress(self, done: int, total: int, unit: str = "families") -> None: ...


class Run:
    """One run of a command. Making it reads and checks all input; nothing is written until `writing`."""

    def __init__(self, request: Request, listener: Listener) -> None:
        self.listener, self.handling = listener, request.handling
        self.folder, self.failures = Folder(self.handling.folder, listener.note), Failures(listener.error)
        earlier = self.folder.earlier_manifest() if self.handling.resume else {}
        request = request.resuming(earlier.get("options", {}).get("formats", ()), options_to_keep(earlier))
        self.request, self.command = request, request.command
        self.began_in, notes = began_in(earlier), Notes(request.reading.strict)
        self.inputs = Inputs(
            request.paths, request.read_options, notes, finder_of(self.began_in), request.output.host_parasite
        )
        self._read_families()
        self._settle_species_tree()
        self._read_descriptions()
        self._tell(notes)
        self.families = self._named_families()
        self._report_errors(self.inputs.families)
        self.manifest = self._describe(notes)

    def _read_families(self) -> None:
        self.request.check_species(self.inputs.reader)
        self._prepare()
        self.inputs.read_families(self.worker.check, self.handling.jobs, self.settings.memory)

    def _settle_species_tree(self) -> None:
        """Resolve its polytomies by the families, and keep the node names of a run that is resumed."""
        reader = self.inputs.reader
        if reader.unresolved:
            resolve_species(reader, self._gene_trees(), self.request.model)
        keep_node_names(reader, self.folder, self.began_in)
        self.rivals = self.inputs.rival_trees()
        self._prepare()

    def _read_descriptions(self) -> None:
        self.inputs.read_descriptions(with_gene_counts=self.command.reads_gene_counts)
        self.worker: CheapestWorker = replace(
            self.worker, display_names=self.inputs.display_names, annotations=self.inputs.annotations
        )

    def _tell(self, notes: Notes) -> None:
        branches = len(self.species.names) * len(self.inputs.families)
        if self.command.writes_histories and (advice := advice_on_size(self.request.output, branches)):
            notes.inform(advice)
        for line in notes.lines():
            self.listener.note(line)

    def _named_families(self) -> list[Family]:
        """Give every family its names in files and tables, and return those of this batch."""
        everyone = self.inputs.families
        given = [family.name for family in everyone]
        stems, cells = unique(given, file_name, str.casefold), unique(given, table_cell)
        for family, stem, cell in zip(everyone, stems, cells, strict=True):
            family.stem, family.cell = stem, cell
        first, step = map(int, (self.request.own["batch"] or "1/1").split("/"))
        return everyone[first - 1 :: step]

    def _describe(self, notes: Notes) -> dict[str, Any]:
        """Return the content of run.json, as far as it is known before solving."""
        names = [family.name for family in self.inputs.families]
        solver = describe_solver(self.settings, self.assumptions.dates, self.command.always_uses_ilp)
        return {
            "version": __version__,
            **self.worker.manifest,
            "inputs": self.inputs.checksums,
            **({} if "solver" in self.command.lacks else {"solver": solver}),
            "families": len(names),
            "family_names_sha256": hashlib.sha256(json.dumps(names).encode()).hexdigest(),
            "notes": notes.lines(),
            "began_in": self.began_in,
            "of_hosts": self.worker.of_hosts,
            "display_names": self.inputs.display_names,
            "has_samples": self.inputs.has_samples,
            "had_polytomies": self.inputs.reader.had_polytomies,
            "dropped_genes": notes.total(DROPPED),
        }

    def _gene_trees(self) -> Iterator[Genes]:
        return (self.inputs.gene_tree(family) for family in self.inputs.families if not family.error)

    def _prepare(self) -> None:
        request, reader = self.request, self.inputs.reader
        self.species = reader.species
        # The number of rankings is known only once the species tree is.
        search = replace(request.search, method="auto") if reader.unresolved else request.search
        self.assumptions = request.assumptions(reader, self.inputs.has_samples)
        if self.command.shares_time_limit:
            self.assumptions = self.assumptions.sharing(search.time_limit, self._gene_trees())
        self.settings = checked(search.settings, self.assumptions)
        of_hosts = request.output.host_parasite or self.inputs.is_janes
        self.worker = CheapestWorker(
            request, self.assumptions, replace(self.settings, method=request.search.method), of_hosts
        )

    @property
    def _stems(self) -> list[str]:
        return [family.stem for family in self.families if not family.error]

    def check_folder(self) -> None:
        request = self.handling
        self.folder.check(
            self.manifest,
            self.species,
            self._stems,
            InputFiles(self.inputs.paths_read),
            request.resume,
            request.overwrite,
        )

    def _report_errors(self, everyone: list[Family]) -> None:
        if len(everyone) == 1 and everyone[0].error:
            raise InputError(everyone[0].error)
        hopeless = all(family.error for family in everyone)
        bad = [family for family in (everyone if hopeless else self.families) if family.error]
        for family in bad:
            self.failures.add(family.name, family.error)
        self.failures.sum_up()
        if hopeless:
            raise InputError(f"none of the {len(everyone):,} families can be read, so nothing was solved.")

    @contextmanager
    def writing(self) -> Iterator[None]:
        with self.folder, closing(self.inputs):
            self.folder.begin(self.manifest, self.species, self._stems, self.handling.resume)
            self._drop_misreads()
            yield

    def genes_of(self, family: Family) -> Genes | None:
        return None if family.error else self.inputs.gene_tree(family)

    def _drop_misreads(self) -> None:
        """Take back the families whose files an earlier release read otherwise."""
        if self.began_in == FORMAT:
            return
        families = {family.number: family for family in self.families}
        for record in self.folder.records():
            family = families[record.number]
            if was_misread(self.folder, record, self.genes_of(family), self.assumptions, self.settings):
                self.listener.note(
                    f"family {family.name}: its files are now read otherwise, so it is solved again."
                )
                self.forget(family)

    def those_that_fit(self, prepare: Callable[[Genes, Limits], Prepared]) -> Iterator[tuple[int, Prepared]]:
        """Prepare the families for a search, and yield each with its number. Those beyond the memory fail."""
        families, size = [family for family in self.families if not family.error], _FAMILIES_A_TASK
        parts = [families[first : first + size] for first in range(0, len(families), size)]
        tasks = ([self.inputs.gene_tree(family) for family in part] for part in parts)
        work = partial(_prepare_each, prepare, Limits(memory=self.settings.memory))
        with Pool(work, min(self.handling.jobs, len(parts))) as pool:
            for family, own in zip(families, chain.from_iterable(pool.in_order(tasks)), strict=True):
                if own is None:
                    family.error = _TOO_LARGE
                    self.failures.add(family.name, family.error)
                else:
                    yield family.number, own
        self.failures.sum_up()
        if all(family.error for family in families):
            raise InputError("no family fits the memory budget, so nothing was solved. Raise --memory.")

    def forget(self, family: Family) -> None:
        """Take back a finished family."""
        self.folder.ledger.remove(family_files(self.manifest, len(self.species.leaves), [family.stem]))
        self.folder.journal.append(family.number, failure(family, "it is to be solved again").to_line())
        del self.folder.journal.offsets[family.number]

    def _may_get_further(self, record: Record) -> bool:
        if not is_greater(effort_of(self.manifest), record.effort):
            return False
        history = record.get_history(self.species) if self.settings.needed else None
        return record.summary["status"] == "feasible" or bool(history and count_open(history))

    def _take_stock(self) -> set[int]:
        """Write the finished families' missing files. Gives those that are worth solving again."""
        folder, again, restored = self.folder, set(), 0
        families = {family.number: family for family in self.families}
        for record in folder.records():
            models = [
                name
                for name in solver_files_of(self.manifest, record.stem)
                if name in folder.ledger.checksums
            ]
            if any(map(folder.ledger.is_missing, models)) or self._may_get_further(record):
                again.add(record.number)
            family = families[record.number]
            refresh(
                folder, self.species, record, family.cell, self.request.output, partial(self.genes_of, family)
            )
            names = history_files_of(self.manifest, len(self.species.leaves), record.stem)
            missing = list(filter(folder.ledger.is_missing, names))
            restore_files(folder, self.species, record, missing)
            restored += len(missing)
        if restored:
            self.listener.note(f"{plural(restored, 'file')} had gone or were new, and came from the journal.")
        return again

    def solve_families(
        self,
        worker: Worker,
        finish: Callable[[bool], Counter[str]],
        take: Callable[[Task, Finished], None] = lambda *_: None,
    ) -> Counter[str]:
        """Solve the families that are not finished, and return the number of each status.

        `finish` is told whether all families were done. It is called after Ctrl-C too.
        `take` sees each result.
        """
        folder = self.folder
        again = self._take_stock() & {family.number for family in self.families if not family.error}
        for family in self.families:
            if family.error and family.number not in folder.journal.offsets:
                folder.journal.append(family.number, failure(family, family.error).to_line())
        waiting = [f for f in self.families if f.number not in folder.journal.offsets or f.number in again]
        tasks = (
            Task(family, self.inputs.gene_tree(family), *folder.records(again & {family.number}))
            for family in waiting
        )
        done, cores = len(self.families) - len(waiting), Cores(self.handling.jobs)
        cores.share_among(len(waiting))
        worker = replace(worker, settings=replace(worker.settings, cores=cores))
        try:
            self.listener.progress(done, len(self.families))
            with Pool(worker, max(1, min(self.handling.jobs, len(waiting)))) as pool:
                for task, result in pool.unordered(tasks):
                    if isinstance(result, Finished):
                        take(task, result)
                    self._keep(task, result)
                    done += 1
                    cores.share_among(len(self.families) - done)
                    self.listener.progress(done, len(self.families))
        except KeyboardInterrupt:
            finish(False)
            raise
        finally:
            self.failures.sum_up()
        return finish(True)

    def _keep(self, task: Task, result: Finished | Died) -> None:
        if isinstance(result, Died):
            cure = "if for memory, lower --memory or --jobs"
            cause = f"its worker was killed (exit code {result.exit_code}); {cure}"
            result = Finished.of(failure(task.family, cause))
        if result.summary["status"] == "error":
            kept = "; its earlier result is kept" if task.earlier else ""
            self.failures.add(task.family.name, result.summary["message"] + kept)
            if task.earlier:
                return
        self.folder.ledger.place(result.files)
        self.folder.journal.append(task.family.number, result.line)
