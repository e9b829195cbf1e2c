"""`estimate`: fit the rates and the dating, then write every family under them."""

from collections import Counter
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..exact.problem import Limits, Problem
from ..likelihood.chains import Chain
from ..likelihood.estimator import Estimator, Fitted
from ..likelihood.expected_events import EventCounter
from ..likelihood.held import Held
from ..likelihood.process import Reals
from ..likelihood.slices import check_room
from ..model.errors import plural
from ..model.genes import GeneTree
from ..model.tallies import Tally
from ..parallel.pool import Pool
from ..results.earlier_estimates import upgrade_families, upgraded_fit
from ..results.folder import effort_of, is_greater
from ..results.record import FORMAT, Record
from ..results.transfer_totals import TransferTotals
from .estimate_files import EstimateFiles
from .estimate_worker import EstimateWorker
from .run import Run
from .worker import Task, Worker

_STATE = "state/estimate.json"
_SECONDS_WORTH_TELLING = 60
_PATTERNS_A_TASK, _FEW_CHILDREN = 200, 5


def _fit(run: Run, estimator: Estimator, held: Held, limits: Limits, totals: TransferTotals) -> Fitted | None:
    """Return the stored fit, unless it is of other families, or was cut short and may now go on.

    Returns None if the study needs an estimator that `is_vertical`.
    """
    folder, earlier, effort = run.folder, dict[str, Any](), effort_of(run.manifest)
    stamp = {"format": FORMAT, "effort": effort}
    if (folder.path / _STATE).exists():
        earlier = folder.read_json(_STATE, "families", "chains", "effort")
        earlier = upgraded_fit(earlier, estimator) if earlier["families"] == len(held.numbers) else {}
    if "best" in earlier:
        is_whole = earlier["chains"] is None and not earlier.get("left_out")
        if is_whole or not is_greater(effort, earlier["effort"]):
            return Fitted.of(earlier)
    for record in folder.records():
        run.forget(run.families[record.number])
    totals.clear()

    def keep(chains: list[Chain]) -> None:
        stored = [chain.stored() for chain in chains]
        folder.write_state(_STATE, {"families": len(held.numbers), "chains": stored} | stamp, None)
        if values := [f"{chain.rounds[-1].log_likelihood:,.1f}" for chain in chains if chain.rounds]:
            rounds = sum(len(chain.rounds) for chain in chains)
            run.listener.note(f"round {rounds}: the chains' log-likelihoods are {'; '.join(values)}")

    def report_time_left(seconds: float) -> None:
        if seconds >= _SECONDS_WORTH_TELLING:
            run.listener.note(f"this will take roughly {plural(round(seconds / 60), 'minute')} more.")

    seed, jobs = run.request.own["seed"], run.handling.jobs
    chains = [x for x in earlier.get("chains") or [] if x["is_vertical"] or not estimator.is_vertical]
    if fitted := estimator.fit(held, limits, seed, jobs, chains, keep, report_time_left):
        folder.write_state(_STATE, fitted.stored() | stamp, None)
    return fitted


def _small_families(run: Run, counter: EventCounter) -> Reals:
    """Return each branch's Tally, replacements and acquired copies, in the families that have no tree."""
    index, total = run.species.index, np.zeros((len(run.species.names), len(Tally._fields) + 2))
    patterns = [
        (tuple(index[name] for name in names), count)
        for names, count in sorted(run.inputs.treeless.small.items())
    ]
    tasks = [
        patterns[first : first + _PATTERNS_A_TASK] for first in range(0, len(patterns), _PATTERNS_A_TASK)
    ]
    with Pool(counter.of_small_families, min(run.handling.jobs, max(len(tasks), 1))) as pool:
        for _, tallies in pool.all_or_none(tasks):
            total += np.rint(tallies * 1e6)  # Whole numbers add up alike in any order.
    return total / 1e6


def _with_polytomies(run: Run, held: Held) -> dict[int, Problem]:
    """Return, by number, the given problems that would take long to make again."""
    named = {family.number: family for family in run.families}
    each = (
        (x, run.inputs.gene_tree(named[x]), own) for x, own in zip(held.numbers, held.families, strict=False)
    )
    return {
        number: family.given
        for number, genes, family in each
        if isinstance(genes, GeneTree)
        and max(genes.collapsed().degrees().values(), default=0) > _FEW_CHILDREN
    }


def _worker(run: Run, counter: EventCounter, resolved: dict[int, Problem]) -> EstimateWorker:
    shared = {part.name: getattr(run.worker, part.name) for part in fields(Worker)}
    return EstimateWorker(**shared, count_events=counter, resolved=resolved)


def _take_up_earlier_families(run: Run, worker: EstimateWorker, totals: TransferTotals) -> None:
    def estimate(record: Record) -> Record:
        family = run.families[record.number]
        finished = worker.solved(Task(family, run.inputs.gene_tree(family)))
        run.folder.ledger.place(finished.files)
        return Record.from_line(finished.line)

    upgrade_families(run.folder, run.species, run.request.output, totals, estimate)
    for record in run.folder.records():
        if record.number not in totals.families:  # The run was killed before the totals were saved.
            run.forget(run.families[record.number])


def estimate_events(run: Run) -> tuple[Counter[str], EstimateFiles]:
    """Return the number of families of each status, and what was found."""
    limits, own = run.settings.limits(), run.request.own
    estimator = Estimator(
        run.assumptions,
        run.inputs.missing,
        own["exact_trees"],
        own["ignore_lengths"],
        not run.assumptions.transfers,
    )
    check_room(run.species.internal, limits.memory)
    held = Held.of(run.those_that_fit(estimator.family), limits.memory)
    for caution in estimator.cautions(len(held.numbers)):
        run.listener.note(caution)
        run.manifest["notes"].append(caution)
    with run.writing():
        totals = TransferTotals(run.folder, len(run.species.names))
        fitter = estimator
        while not (fitted := _fit(run, fitter, held, limits, totals)):
            run.listener.note(
                "the branch lengths do not bear out the transfers, so lineage sorting is fitted."
            )
            fitter = replace(estimator, is_vertical=True)
            held.families.clear()
            held = Held.of(run.those_that_fit(fitter.family), limits.memory)
        resolved = _with_polytomies(run, held)
        del held
        counter = estimator.event_counter(fitted, limits.memory, own["seed"], own["histories"])
        worker = _worker(run, counter, resolved)
        _take_up_earlier_families(run, worker, totals)
        files = EstimateFiles(run, estimator, fitted, totals, _small_families(run, counter))
        return run.solve_families(worker, files.finish, files.count), files
