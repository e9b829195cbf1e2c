"""Solve one family and write its files."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property, partial
from time import perf_counter
from typing import TYPE_CHECKING, Any, NamedTuple

from ..exact.engine import NOTHING_KNOWN, Known, Solution, solve_family
from ..exact.graphs import Assumptions
from ..exact.needed import add_verdicts, count_open, verdicts_of
from ..exact.settings import Settings, check_family
from ..inputs.study import Family
from ..model.answers.ancestry import Ancestry, ancestries
from ..model.costs import plain
from ..model.descriptions import Annotations
from ..model.errors import IlpdtlError, plural
from ..model.genes import MOST_CHILDREN, Genes
from ..model.history import History
from ..model.tree_checks import transfers_on_weak_branches, tree_distance
from ..model.validate import validate
from ..report.page import MOST_PICTURES
from ..results.atomic_files import checksum, partial_path
from ..results.folder import effort_of
from ..results.folder_files import further_columns, history_files_of, solver_files_of
from ..results.ledger import Staged, scratch_of, stage
from ..results.outputs import LIKELIEST_COLUMNS, family_name_rows, family_picture, history_tables, stage_files
from ..results.record import FORMAT, SHARED_DATING, SUMMARY, Record
from ..write.names import table_cell
from ..write.recphyloxml import write_histories
from ..write.tables import event_rows, gene_rows, write_table
from .request import Request

if TYPE_CHECKING:
    from ..exact.ilp.program import Program
    from ..likelihood.expected_events import EventCounter
    from ..likelihood.process import Reals

LIMITS = {
    "time": "the time limit came before the proof; raise --time-limit, and add --resume",
    "memory": "the memory budget ran out before the proof; raise --memory, and add --resume",
    "solver": "the solver gave no proof, and more time will not help; use --solver HiGHS, and add --resume",
    "polytomy": f"not all resolutions were tried, as they are with up to {MOST_CHILDREN} children a node; "
    "more time will not give a proof, but collapsing fewer branches may",
    "splits": "the sample's rarest splits were dropped to fit the memory budget; raise --memory, and add "
    "--resume",
    "trees": "for some families, only the trees that are cheapest if time is ignored were tried under each "
    "dating; "
    "more time will not give a proof",
}


def record_of(family: Family, **values: str) -> Record:
    summary = dict.fromkeys(SUMMARY, "") | {"family": family.name, **values}
    row = summary | {"family": family.cell, "message": table_cell(" ".join(summary["message"].split()))}
    tables = {
        "summary.tsv": write_table([list(row.values())]),
        "names.tsv": family_name_rows(family.name, family.stem, family.cell),
    }
    return Record(family.number, family.stem, summary, tables, format=FORMAT)


def failure(family: Family, message: str) -> Record:
    return record_of(family, status="error", seconds="0", message=message)


class Task(NamedTuple):
    """A family to solve.

    `earlier` is a result that left something open, and which the family is not to fall behind.
    """

    family: Family
    genes: Genes
    earlier: Record | None = None


class Finished(NamedTuple):
    """A solved family: its summary, its line for the journal, and its files."""

    summary: dict[str, str]
    line: bytes
    files: list[Staged]
    transfers: "Reals | None" = None  # from `estimate`: all that are expected, by donor and recipient

    @classmethod
    def of(cls, record: Record, files: Sequence[Staged] = ()) -> "Finished":
        return cls(record.summary, record.to_line(), list(files))


@dataclass(frozen=True)
class Worker:
    """Solves families one by one.

    With `shares_dating`, the dates of `assumptions` are those that were found for all families.
    """

    request: Request
    assumptions: Assumptions
    settings: Settings
    of_hosts: bool = False
    shares_dating: bool = False
    count_events: "EventCounter | None" = None
    display_names: Sequence[str] = ()
    annotations: Annotations = field(default_factory=Annotations)

    @cached_property
    def manifest(self) -> dict[str, Any]:
        return self.request.record() | {"display_names": self.display_names}

    def check(self, genes: Genes) -> None:
        if self.settings.method in ("ilp", "paper"):
            check_family(self.assumptions, genes, self.settings)

    def __call__(self, task: Task) -> Finished:
        """Solve a family. Only a failure to write stops the other families."""
        family, began = task.family, perf_counter()
        try:
            models: list[Staged] = []
            on_model = partial(self._write_model, family, models) if self.request.output.write_model else None
            solution = solve_family(
                self.assumptions, task.genes, self.settings, on_model, self._known(task.earlier)
            )
            if task.earlier:
                solution = self._best_of(solution, task.earlier)
            seconds = perf_counter() - began
            return self._finished(task, solution, seconds, models)
        except OSError:
            raise
        except IlpdtlError as error:
            message = str(error)
        except MemoryError:
            message = "the machine ran out of memory; lower --memory or --jobs"
        except Exception as error:
            message = f"internal error ({error!r}); please report it, with this family's files"
        return Finished.of(failure(family, message))

    def _finished(self, task: Task, solution: Solution, seconds: float, staged: list[Staged]) -> Finished:
        family, cheapest, folder = task.family, solution.history, self.request.handling.folder
        cheapest.of_hosts, cheapest.shares_dating = self.of_hosts, self.shares_dating
        expected = self.count_events(task.genes, cheapest) if self.count_events else None
        record, shown = (
            self._record(family, task.genes, solution, seconds),
            expected.likeliest if expected else cheapest,
        )
        self._add_genes(record, family, expected.genes if expected else ancestries(cheapest), cheapest)
        if expected:
            record.expected = expected.stored()
            record.set_likeliest(shown)
            record.tables["likeliest/events.tsv"] = write_table(
                event_rows(shown, family.cell, LIKELIEST_COLUMNS)
            )
            for name in solver_files_of(self.manifest, family.stem):
                staged.append(stage(folder, name, write_histories(cheapest.species, expected.drawn)))
        if "html" in self.request.output.formats and family.number < MOST_PICTURES:
            record.picture = family_picture(record, shown, self.display_names)
        names = history_files_of(self.manifest, len(cheapest.species.leaves), family.stem)
        staged += stage_files(folder, record, cheapest, shown, names, self.manifest)
        return Finished.of(record, staged)._replace(transfers=expected.pairs if expected else None)

    def _add_genes(self, record: Record, family: Family, genes: Sequence[Ancestry], history: History) -> None:
        """Add the rows of genes.tsv, and any annotation."""
        rows = list(gene_rows(family.cell, genes, history))
        if self.annotations:
            pairs = [(own.gene, history.species.names[own.species]) for own in genes]
            record.annotation = list(common := self.annotations.of_family(family.names, pairs))
            for row, pair in zip(rows, pairs, strict=True):
                row.append(table_cell(self.annotations.genes.get(pair, common).text))
        record.tables["genes.tsv"] = write_table(rows)

    def _units(self, record: Record, column: str) -> int:
        return int(Decimal(record.summary[column]) / self.assumptions.costs.unit)

    def _known(self, earlier: Record | None) -> Known:
        if earlier is None or (history := earlier.get_history(self.assumptions.species)) is None:
            return NOTHING_KNOWN
        return Known(self._units(earlier, "lower_bound"), verdicts_of(history))

    def _best_of(self, solution: Solution, earlier: Record) -> Solution:
        """Go back to the earlier history if it is cheaper, or if events of it were settled."""
        cost, history = self._units(earlier, "cost"), earlier.get_history(self.assumptions.species)
        if history is None or cost > solution.cost or (cost == solution.cost and not verdicts_of(history)):
            return solution
        validate(
            history, None, self.assumptions.dates, self.assumptions.transfer_loss, self.assumptions.unsampled
        )
        if cost == solution.cost:
            add_verdicts(history, solution.history)
        penalty = cost - self.assumptions.costs.total(*history.counts())
        count = int(Decimal(earlier.optimal_histories)) if earlier.optimal_histories else None
        solution = replace(solution, history=history, cost=cost, optimal_histories=count, penalty=penalty)
        if solution.lower_bound == cost and solution.limit not in ("", "splits"):
            solution = replace(solution, limit="", settled_by="bounds at the limit")
        may_be_settled = self.settings.needed and solution.can_be_settled and not solution.limit
        return replace(solution, unsettled=count_open(history) if may_be_settled else 0)

    def _write_model(self, family: Family, models: list[Staged], program: "Program") -> None:
        (name,) = solver_files_of(self.manifest, family.stem)
        path = partial_path(scratch_of(self.request.handling.folder), name)
        program.write(str(path), self.request.output.write_model or "lp")
        models[:] = [Staged(name, path, checksum(path))]

    def _record(self, family: Family, genes: Genes, solution: Solution, seconds: float) -> Record:
        history, formats = solution.history, self.request.output.formats
        cost, bound, undated = (
            "" if units is None else plain(self.assumptions.costs.value(units))
            for units in (solution.cost, solution.lower_bound, solution.undated_cost)
        )
        message = LIMITS.get(solution.limit, SHARED_DATING * self.shares_dating)
        if solution.unsettled:
            message += "; " * bool(message) + (
                f"a limit came before --needed had settled {plural(solution.unsettled, 'event')}; "
                "raise --time-limit or --memory, and add --resume"
            )
        record = record_of(
            family,
            status=solution.status,
            cost=cost,
            lower_bound=bound,
            undated_cost=undated,
            seconds=f"{seconds:.4f}",
            message=message,
            **dict(zip(("duplications", "transfers", "losses"), map(str, history.counts()), strict=True)),
        )
        record.settled_by, record.effort = solution.settled_by, effort_of(self.manifest)
        record.tree_penalty = plain(self.assumptions.costs.value(solution.penalty))
        record.tree_distance = tree_distance(genes, history, self.assumptions.corrects_trees)
        if self.request.command == "reconcile" and not self.assumptions.corrects_trees:
            record.weak_transfers = transfers_on_weak_branches(genes, history)
        record.unsettled, record.formats = solution.unsettled, list(formats)
        record.set_history(history)
        if solution.optimal_histories is not None:
            # Through Decimal, because str() refuses very long integers.
            record.optimal_histories = f"{Decimal(solution.optimal_histories):f}"
        rows = history_tables(history, family.cell, self.request.output, further_columns(self.manifest))
        rows["support.tsv"] = write_table([(family.cell, record.optimal_histories)])
        for name, text in rows.items():
            record.tables[name] = record.tables.get(name, "") + text
        return record
