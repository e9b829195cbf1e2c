"""Solve one family and write its files."""

import os
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING

from ..formats.names import table_cell
from ..formats.tables import write_table
from ..model.clades import GeneTree
from ..model.costs import Costs, plain
from ..model.dates import Dates
from ..model.errors import IlpdtlError
from ..model.species import SpeciesTree
from ..report.page import MOST_PICTURES, pack
from ..report.picture import draw_history
from ..solve.engine import Solution, solve
from ..solve.problem import Problem
from ..solve.settings import Settings, check_family
from .files import write_file
from .inputs import Family
from .outputs import FILE_FORMATS, OutputOptions, history_files, history_tables, name_rows
from .record import SUMMARY, Record

if TYPE_CHECKING:
    from ..solve.ilp.program import Program

_LIMITS = {
    "time": "the time limit came before the proof; raise --time-limit",
    "memory": "the memory budget ran out before the proof; raise --memory",
    "solver": "the solver stopped without a proof, and more time will not help; use --solver HiGHS",
}


def _record(family: Family, **values: str) -> Record:
    summary = dict.fromkeys(SUMMARY, "") | {"family": family.name, **values}
    row = summary | {"family": family.cell, "message": table_cell(" ".join(summary["message"].split()))}
    written = {"file name": family.stem, "tables": family.cell}
    changes = [(form, family.name, name) for form, name in written.items() if name != family.name]
    tables = {"summary.tsv": write_table([list(row.values())]), "names.tsv": name_rows(family.cell, changes)}
    return Record(family.number, family.stem, summary, tables)


def failure(family: Family, message: str) -> Record:
    return _record(family, status="error", seconds="0", message=message)


@dataclass(frozen=True)
class Worker:
    """`message` goes with every proven family."""

    species: SpeciesTree
    dates: Dates
    costs: Costs
    transfer_loss: bool
    settings: Settings
    output: OutputOptions
    folder: Path
    scratch: Path
    message: str = ""

    def problem(self, genes: GeneTree) -> Problem:
        return Problem(self.species, genes.clades(), self.costs, self.dates, self.transfer_loss)

    def check(self, genes: GeneTree) -> None:
        if self.settings.method == "paper":
            check_family(self.problem(genes), self.settings)

    def __call__(self, task: tuple[Family, GeneTree]) -> tuple[dict[str, str], bytes]:
        """The summary row and the journal's line. Only a failure to write stops the other families."""
        family, genes = task
        began = perf_counter()
        try:
            on_model = partial(self._write_model, family) if self.output.write_model else None
            solution = solve(self.problem(genes), self.settings, on_model)
            record = self._write(family, solution, perf_counter() - began)
        except OSError:
            raise
        except IlpdtlError as error:
            record = failure(family, str(error))
        except MemoryError:
            record = failure(family, "the machine ran out of memory; lower --memory or --jobs")
        except Exception as error:
            record = failure(
                family, f"internal error ({error!r}); please report it, with this family's files"
            )
        return record.summary, record.to_line()

    def _path(self, form: str, family: Family, ending: str) -> Path:
        (self.folder / form).mkdir(exist_ok=True)
        return self.folder / form / f"{family.stem}{ending}"

    def _write_model(self, family: Family, program: "Program") -> None:
        kind = self.output.write_model or "lp"
        partial_file = self.scratch / f"{os.getpid()}.{kind}"
        program.write(str(partial_file), kind)
        partial_file.replace(self._path("models", family, f".{kind}"))

    def _write(self, family: Family, solution: Solution, seconds: float) -> Record:
        history, formats = solution.history, self.output.formats
        cost, bound, undated = (
            "" if units is None else plain(self.costs.value(units))
            for units in (solution.cost, solution.lower_bound, solution.undated_cost)
        )
        record = _record(
            family,
            status=solution.status,
            cost=cost,
            lower_bound=bound,
            undated_cost=undated,
            seconds=f"{seconds:.4f}",
            message=_LIMITS.get(solution.limit, self.message),
            **dict(zip(("duplications", "transfers", "losses"), map(str, history.counts()), strict=True)),
        )
        record.settled_by = solution.settled_by
        record.set_history(history)
        if solution.optimal_histories is not None:
            # Through Decimal, because str() refuses very long integers.
            record.optimal_histories = f"{Decimal(solution.optimal_histories):f}"
        rows = history_tables(history, family.cell, formats)
        rows["support.tsv"] = write_table([(family.cell, record.optimal_histories)])
        for name, text in rows.items():
            record.tables[name] = record.tables.get(name, "") + text
        verdict = f"not proven (lower bound {bound})" if solution.limit else self.message or "proven optimal"
        remark = f"Cost {cost}, {verdict}."
        files = {
            self._path(form, family, ending): content
            for form in formats
            if form in FILE_FORMATS
            for ending, content in history_files(
                history, form, family.name, remark, self.output.enewick_tag
            ).items()
        }
        if "html" in formats and family.number < MOST_PICTURES:
            record.picture = pack(draw_history(history, family.name, remark))
        for path, content in files.items():
            write_file(path, content, self.scratch)
        return record
