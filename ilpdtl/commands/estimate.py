"""A run of `estimate`: fit the rates and the dating, then write every family under them."""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from ..exact.problem import Limits
from ..likelihood.estimator import Estimator
from ..likelihood.expected_events import family_of
from ..likelihood.families import Family
from ..likelihood.fit import Round
from ..report.estimates import Overview
from ..report.overview import draw_dating
from ..report.page import MOST_SPECIES, pack_if_small
from ..report.render import render
from ..results.collect import collect
from ..results.folder import effort_of, is_greater
from ..write.names import species_names
from ..write.newick import write_species_tree
from ..write.tables import BRANCHES, write_table
from .run import Run

_STATE = "state/estimate.json"
_SURE = 0.95


def _found(run: Run, estimator: Estimator, families: list[Family], limits: Limits) -> dict[str, Any]:
    """The stored result, unless it is of other families, or was cut short and may now go on."""
    folder, earlier = run.folder, dict[str, Any]()
    if (folder.path / _STATE).exists():
        earlier = folder.read_json(_STATE, "families", "chains", "effort")
        earlier = earlier if earlier["families"] == len(families) else {}
    effort = {"effort": effort_of(run.manifest)}
    if "best" in earlier and not (earlier["chains"] and is_greater(effort["effort"], earlier["effort"])):
        return estimator.with_tested_orders(earlier) if earlier["chains"] else earlier
    for record in folder.records():
        run.forget(run.families[record.number])

    def keep(chains: list[Any], last: Round | None) -> None:
        folder.write_state(_STATE, {"families": len(families), "chains": chains} | effort, None)
        if last:
            rounds = sum(len(rounds) for _, rounds in chains)
            run.listener.note(f"round {rounds}: log-likelihood {last.log_likelihood:,.1f}")

    chains = earlier.get("chains") or ()
    found = (
        estimator.search(families, limits, run.request.own["seed"], run.handling.jobs, chains, keep) | effort
    )
    folder.write_state(_STATE, found, None)
    return found


def _write_expected(run: Run, overview: Overview) -> None:
    cells = species_names(run.species.names, "tables")
    with run.folder.streaming("transfers.tsv") as transfers, run.folder.streaming("expected.tsv") as branches:
        transfers.write(write_table([("family", "donor", "recipient", "expected")]).encode())
        branches.write(write_table([BRANCHES]).encode())
        for record in run.folder.records():
            if expected := record.expected:
                family = run.families[record.number]
                rows = (
                    (family.cell, cells[x], cells[y], f"{count:g}") for x, y, count in expected["transfers"]
                )
                transfers.write(write_table(rows).encode())
                counts = zip(cells, expected["branches"], strict=True)
                each = (pair for pair in counts if any(pair[1]) or not run.request.output.sparse_branches)
                branches.write(
                    write_table((family.cell, cell, *(f"{v:g}" for v in row)) for cell, row in each).encode()
                )
                overview.add(family.name, expected["transfers"], expected["branches"])


def _finish(run: Run, estimator: Estimator, found: Mapping[str, Any], complete: bool) -> Counter[str]:
    folder, species, summary, ages = run.folder, run.species, estimator.summary(found), estimator.ages(found)
    cells = dict(zip(species.names, species_names(species.names, "tables"), strict=True))
    rows = [
        (cells[pair["older"]], cells[pair["younger"]], "" if (p := pair["probability"]) is None else f"{p:g}")
        for pair in summary["neighbours"]
    ]
    folder.write("dated.nwk", write_species_tree(species, ages))
    folder.write("estimate.json", json.dumps(summary, indent=2) + "\n")
    folder.write("neighbours.tsv", write_table([("older", "younger", "probability"), *rows]))
    unsure = [pair for pair in summary["neighbours"] if (pair["probability"] or 0) < _SURE]
    scene = draw_dating(
        species,
        ages,
        {species.index[pair[key]] for pair in unsure for key in ("older", "younger")},
        {run.assumptions.form(0).back[node]: (a, b) for node, (a, b) in enumerate(found["places"])},
        (
            f"its order with both neighbours is at least {_SURE:.0%} sure",
            "less sure",
            "datings that were drawn",
        ),
    )
    if len(species.leaves) <= MOST_SPECIES:
        folder.write("dating.png", render(scene, "png"))
    overview = Overview(species, ages)
    _write_expected(run, overview)
    section = summary | overview.section() | {"dating_picture": pack_if_small(scene, species)}
    section["cautions"] = estimator.cautions(found["families"])
    return collect(folder, species, complete, {"estimate": section})


def estimate_events(run: Run) -> tuple[Counter[str], dict[str, Any]]:
    """The number of families of each status, and the content of estimate.json."""
    limits, estimator = run.settings.limits(), Estimator(run.assumptions, run.inputs.missing)
    families = run.those_that_fit(partial(family_of, run.assumptions))
    for caution in estimator.cautions(len(families)):
        run.listener.note(caution)
        run.manifest["notes"].append(caution)
    with run.writing():
        found = _found(run, estimator, families, limits)
        del families
        worker = replace(
            run.worker_under(estimator.ages(found)),
            count_events=estimator.event_counter(found, limits.memory),
        )
        return run.solve_families(worker, partial(_finish, run, estimator, found)), estimator.summary(found)
