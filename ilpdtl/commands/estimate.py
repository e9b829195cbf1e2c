"""`estimate`: fit the rates and the dating, then write every family under them."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..exact.problem import Limits
from ..likelihood.chains import SURE, Chain
from ..likelihood.estimator import Estimator, Fitted
from ..likelihood.expected_events import FAMILY_COLUMNS, family_fit
from ..likelihood.families import Family
from ..model.tallies import UNKNOWN_DONOR
from ..report.estimates import Overview
from ..report.branch_pictures import draw_dating
from ..report.page import MOST_SPECIES, pack_if_small
from ..report.render import render
from ..report.scene import Scene
from ..results.collect import collect
from ..results.folder import effort_of, is_greater
from ..results.transfer_totals import TransferTotals
from ..write.names import species_names
from ..write.newick import write_species_tree
from ..write.tables import BRANCHES, write_table
from .run import Run
from .worker import Finished, Task

_STATE = "state/estimate.json"
_DATING_WORDS = (
    f"its order with both neighbours is at least {SURE:.0%} sure",
    "less sure",
    "datings that were drawn",
)


def _fit(
    run: Run, estimator: Estimator, families: list[Family], limits: Limits, totals: TransferTotals
) -> Fitted:
    """Return the stored fit, unless it is of other families, or was cut short and may now go on."""
    folder, earlier, effort = run.folder, dict[str, Any](), effort_of(run.manifest)
    if (folder.path / _STATE).exists():
        earlier = folder.read_json(_STATE, "families", "chains", "effort")
        earlier = earlier if earlier["families"] == len(families) else {}
    if "best" in earlier and not (earlier["chains"] and is_greater(effort, earlier["effort"])):
        return estimator.migrated(Fitted.of(earlier))
    for record in folder.records():
        run.forget(run.families[record.number])
    totals.clear()

    def keep(chains: list[Chain]) -> None:
        stored = [chain.stored() for chain in chains]
        folder.write_state(_STATE, {"families": len(families), "chains": stored, "effort": effort}, None)
        if values := [f"{chain.rounds[-1].log_likelihood:,.1f}" for chain in chains if chain.rounds]:
            rounds = sum(len(chain.rounds) for chain in chains)
            run.listener.note(f"round {rounds}: the chains' log-likelihoods are {'; '.join(values)}")

    seed, jobs = run.request.own["seed"], run.handling.jobs
    fitted = estimator.fit(families, limits, seed, jobs, earlier.get("chains") or (), keep)
    folder.write_state(_STATE, fitted.stored() | {"effort": effort}, None)
    return fitted


class _Estimate:
    """Writes the files that `estimate` adds to those of `reconcile`."""

    def __init__(self, run: Run, estimator: Estimator, fitted: Fitted, totals: TransferTotals) -> None:
        self.run, self.estimator, self.fitted, self.totals = run, estimator, fitted, totals
        self.species, self.ages, self.summary = run.species, estimator.ages(fitted), estimator.summary(fitted)
        self.cells = species_names(run.species.names, "tables")

    def count(self, task: Task, result: Finished) -> None:
        if result.transfers is not None:
            self.totals.add(task.family.number, result.transfers)

    def _write_neighbours(self) -> None:
        cell = dict(zip(self.species.names, self.cells, strict=True))
        rows = [
            (
                cell[pair["older"]],
                cell[pair["younger"]],
                "" if (p := pair["probability"]) is None else f"{p:g}",
            )
            for pair in self.summary["neighbours"]
        ]
        self.run.folder.write("neighbours.tsv", write_table([("older", "younger", "probability"), *rows]))

    def _write_families(self) -> None:
        rows: list[Sequence[object]] = [("family", *FAMILY_COLUMNS)]
        for record in self.run.folder.records():
            if record.expected:
                cells = family_fit(record.expected, self.ages[0])
                rows.append(
                    [self.run.families[record.number].cell, *(cells.get(key, "") for key in FAMILY_COLUMNS)]
                )
        self.run.folder.write("families.tsv", write_table(rows))

    def _dating_scene(self) -> Scene:
        unsure = [pair for pair in self.summary["neighbours"] if (pair["probability"] or 0) < SURE]
        loose = {self.species.index[pair[key]] for pair in unsure for key in ("older", "younger")}
        back = self.run.assumptions.form(0).back
        ranges = {back[node]: (first, last) for node, (first, last) in enumerate(self.fitted.places)}
        return draw_dating(self.species, self.ages, loose, ranges, _DATING_WORDS)

    def _write_expected(self) -> Overview:
        """Write transfers.tsv and expected.tsv, and return what the report shows of them."""
        folder, cells, is_sparse = self.run.folder, self.cells, self.run.request.output.sparse_branches
        overview = Overview(self.species, self.ages, self.totals.pairs)
        donors = ["" if node == UNKNOWN_DONOR else cell for node, cell in enumerate(cells)]
        with folder.streaming("transfers.tsv") as transfers, folder.streaming("expected.tsv") as branches:
            transfers.write(write_table([("family", "donor", "recipient", "expected")]).encode())
            branches.write(write_table([BRANCHES]).encode())
            for record in folder.records():
                if not (expected := record.expected):
                    continue
                family = self.run.families[record.number]
                rows = ((family.cell, donors[x], cells[y], f"{n:g}") for x, y, n in expected["transfers"])
                transfers.write(write_table(rows).encode())
                counts = (
                    pair
                    for pair in zip(cells, expected["branches"], strict=True)
                    if any(pair[1]) or not is_sparse
                )
                branches.write(
                    write_table((family.cell, x, *(f"{n:g}" for n in row)) for x, row in counts).encode()
                )
                is_counted = record.number in self.totals.families
                overview.add(family.name, expected["transfers"], expected["branches"], is_counted)
        return overview

    def finish(self, complete: bool) -> Counter[str]:
        folder, species = self.run.folder, self.species
        self.totals.save()
        overview, scene = self._write_expected(), self._dating_scene()
        self.summary["totals"] = overview.totals()
        folder.write("dated.nwk", write_species_tree(species, self.ages))
        folder.write("estimate.json", json.dumps(self.summary, indent=2) + "\n")
        self._write_neighbours()
        self._write_families()
        if len(species.leaves) <= MOST_SPECIES:
            folder.write("dating.png", render(scene, "png"))
        section = self.summary | overview.section() | {"dating_picture": pack_if_small(scene, species)}
        section["cautions"] = self.estimator.cautions(self.fitted.families)
        return collect(folder, species, complete, {"estimate": section})


def estimate_events(run: Run) -> tuple[Counter[str], dict[str, Any]]:
    """Return the number of families of each status, and the content of estimate.json."""
    limits, own = run.settings.limits(), run.request.own
    estimator = Estimator(run.assumptions, run.inputs.missing, own["exact_trees"], own["ignore_lengths"])
    families = run.those_that_fit(estimator.family)
    for caution in estimator.cautions(len(families)):
        run.listener.note(caution)
        run.manifest["notes"].append(caution)
    with run.writing():
        totals = TransferTotals(run.folder, len(run.species.names))
        fitted = _fit(run, estimator, families, limits, totals)
        del families
        for record in run.folder.records() if fitted.chain_likelihoods else ():
            if record.number not in totals.families:  # The run was killed before the totals were saved.
                run.forget(run.families[record.number])
        estimate = _Estimate(run, estimator, fitted, totals)
        worker = replace(
            run.worker_under(estimate.ages), count_events=estimator.event_counter(fitted, limits.memory)
        )
        return run.solve_families(worker, estimate.finish, estimate.count), estimate.summary
