"""Runs of `costs` and `significance`, which solve each family many times and write no history."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from time import perf_counter
from typing import NamedTuple

from ..inputs.study import Family
from ..model.costs import Number, parse_cost, plain
from ..model.errors import IlpdtlError, InputError, UsageError, plural
from ..model.genes import Genes
from ..model.regions import Polygon
from ..parallel.tasks import Question, answers
from ..report.charts import draw_regions, draw_trials
from ..report.render import render
from ..report.scene import Scene
from ..results.folder import effort_of, is_greater
from ..results.folder_files import history_files_of
from ..results.outputs import HEADERS, name_rows
from ..results.record import Record
from ..sensitivity.cost_regions import landscape
from ..sensitivity.permutation_test import permutation_test, q_values
from ..write.names import species_changes, species_names, table_cell
from ..write.newick import write_species_tree
from ..write.tables import Row, write_table
from .run import Run
from .worker import LIMITS, failure, record_of

_SUMMARY = ("family", "status", "seconds", "message")
_RAISE = "raise --time-limit or --memory, and add --resume"
_HEADERS = {
    "regions.tsv": ("family", "duplications", "transfers", "losses", "share", "corners", "status"),
    "shared.tsv": ("family", "gene_node", "donor", "recipient", "regions", "share", "in_all"),
    "significance.tsv": ("family", "cost", "trials", "as_cheap", "p_value", "q_value"),
}


class Finding(NamedTuple):
    """With a `message`, something about it is not proven."""

    tables: Mapping[str, Sequence[Row]]
    scene: Scene
    message: str


def _record(run: Run, family: Family, finding: Finding, seconds: float) -> Record:
    status = "feasible" if finding.message else "optimal"
    record = record_of(family, status=status, seconds=f"{seconds:.4f}", message=finding.message)
    record.tables |= {
        name: write_table((family.cell, *row) for row in rows) for name, rows in finding.tables.items()
    }
    record.effort = effort_of(run.manifest)
    for name in history_files_of(run.manifest, len(run.species.leaves), family.stem):
        run.folder.write(name, render(finding.scene, name.partition("/")[0]))
    return record


def _collect(run: Run, tables: Sequence[str], complete: bool) -> Counter[str]:
    folder, records = run.folder, list(run.folder.records())
    cells = [record.summary | {"family": run.families[record.number].cell} for record in records]
    rows = (
        [row["family"], row["status"], row["seconds"], table_cell(" ".join(row["message"].split()))]
        for row in cells
    )
    folder.write("summary.tsv", write_table([_SUMMARY, *rows]))
    folder.write("species.nwk", write_species_tree(run.species))
    starts = {name: write_table([(_HEADERS | HEADERS)[name]]) for name in (*tables, "names.tsv")}
    starts["names.tsv"] += name_rows("", species_changes(run.species.names, ["tables"]))
    for name, start in starts.items():
        texts = [text for record in records if (text := record.tables.get(name))]
        if name == "significance.tsv":
            counts = [[int(cell) for cell in text.split("\t")[-3:-1]] for text in texts]
            corrected = q_values([(as_cheap + 1) / (trials + 1) for trials, as_cheap in counts])
            texts = [f"{text[:-1]}\t{value:.6g}\n" for text, value in zip(texts, corrected, strict=True)]
        folder.write(name, start + "".join(texts))
    statuses = Counter(row["status"] for row in cells)
    folder.manifest |= {"complete": complete, "statuses": dict(sorted(statuses.items()))}
    folder.end()
    return statuses


def _is_finished(run: Run, record: Record) -> bool:
    names = history_files_of(run.manifest, len(run.species.leaves), record.stem)
    may_get_further = record.summary["status"] == "feasible" and is_greater(
        effort_of(run.manifest), record.effort
    )
    return not may_get_further and not any(map(run.folder.ledger.is_missing, names))


def _survey(run: Run, ask: Callable[[Family, Genes], Question[Finding]], *tables: str) -> Counter[str]:
    def guarded(family: Family) -> Question[Record]:
        began = perf_counter()
        try:
            if not family.error:
                finding = yield from ask(family, run.inputs.gene_tree(family))
                return _record(run, family, finding, perf_counter() - began)
        except IlpdtlError as error:
            run.failures.add(family.name, str(error))
            return failure(family, str(error))
        return failure(family, family.error)

    with run.writing():
        folder = run.folder
        finished = {record.number for record in folder.records() if _is_finished(run, record)}
        waiting = [family for family in run.families if family.number not in finished]

        def tick(done: int, known: int) -> None:
            if len(run.families) == 1:
                run.listener.progress(done, known, "steps")

        try:
            for family, record in answers(((f, guarded(f)) for f in waiting), run.handling.jobs, tick):
                folder.journal.append(family.number, record.to_line())
                finished.add(family.number)
                run.listener.progress(len(finished), len(run.families))
        except KeyboardInterrupt:
            _collect(run, tables, False)
            raise
        finally:
            run.failures.sum_up()
        return _collect(run, tables, True)


def frame_of(duplication: Sequence[Number], transfer: Sequence[Number]) -> Polygon:
    """The rectangle of two ranges of costs."""
    try:
        (left, right), (low, high) = (
            [Fraction(parse_cost(end)) for end in ends] for ends in (duplication, transfer)
        )
    except InputError as error:
        raise UsageError(f"in a range, {error}") from None
    if left >= right or low >= high:
        raise UsageError("a range must go from a lower cost to a higher one. Write it like 1 5.")
    return [(left, low), (right, low), (right, high), (left, high)]


def map_costs(run: Run) -> Counter[str]:
    frame, costs = (
        frame_of(run.request.own["dup_range"], run.request.own["transfer_range"]),
        run.setting.costs,
    )
    cells = species_names(run.species.names, "tables")
    duplication, transfer, loss = (float(costs.value(weight)) for weight in costs.weights)

    def ask(family: Family, genes: Genes) -> Question[Finding]:
        found = yield from landscape(run.setting, genes, frame, run.settings)
        regions: list[Row] = [
            (
                *r.vector[:3],
                f"{r.share:.6g}",
                " ".join(f"{float(d):.12g},{float(t):.12g}" for d, t in r.corners),
                "optimal" if r.is_proven else "feasible",
            )
            for r in found.regions
        ]
        shared: list[Row] = [
            (
                table_cell(t.gene_node),
                cells[t.donor],
                cells[t.recipient],
                ",".join(str(number + 1) for number in t.regions),
                f"{sum(found.regions[number].share for number in t.regions):.6g}",
                "yes" if len(t.regions) == found.large else "no",
            )
            for t in found.transfers
        ]
        message = f"not all transfers of the largest regions are settled: {_RAISE}" if found.limit else ""
        if found.open_corners:
            message = f"no proof at {plural(len(found.open_corners), 'corner')}: {LIMITS[found.limit]}"
        own = duplication, transfer, loss
        scene = draw_regions(family.name, found.regions, found.open_corners, own, run.worker.of_hosts)
        return Finding({"regions.tsv": regions, "shared.tsv": shared}, scene, message)

    return _survey(run, ask, "regions.tsv", "shared.tsv")


def test_significance(run: Run) -> Counter[str]:
    own, value = run.request.own, run.setting.costs.value

    def ask(family: Family, genes: Genes) -> Question[Finding]:
        test = yield from permutation_test(run.setting, genes, own["trials"], own["seed"], run.settings)
        cost, trials, doubts = value(test.real.cost), len(test.trials), []
        if test.real.limit:
            doubts.append(f"the family's own cost is not proven: {LIMITS[test.real.limit]}")
        if test.open_trials:
            doubts.append(f"{plural(test.open_trials, 'trial')} met a limit, and counted as cheap; {_RAISE}")
        if test.searched_trials:
            count = plural(test.searched_trials, "trial")
            doubts.append(f"{count} cost more in the best resolution that was found, which is no proof")
        remark = f"{test.as_cheap:,} of {trials:,} trials cost no more: p = {test.p_value:.2g}."
        scene = draw_trials(
            family.name, float(cost), [float(value(trial.bound)) for trial in test.trials], remark
        )
        row = plain(cost), trials, test.as_cheap, f"{test.p_value:.6g}"
        return Finding({"significance.tsv": [row]}, scene, "; ".join(doubts))

    return _survey(run, ask, "significance.tsv")
