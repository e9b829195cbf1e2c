"""A run of `date`: find the shared dating, then write every family under it."""

import json
from collections import Counter
from decimal import Decimal
from functools import partial
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from ..dating.joint_search import JointSearch
from ..dating.pricing import Families, PricingWorker
from ..dating.support import bootstrap, swap_costs
from ..exact.dated_program import DatedProgram
from ..exact.graphs import Assumptions, for_many_datings
from ..exact.problem import Limits, Problem
from ..exact.settings import check_ilp_costs
from ..model.errors import IlpdtlError
from ..model.genes import Genes
from ..model.species import SpeciesTree
from ..parallel.pool import Pool
from ..report.branch_pictures import draw_dating
from ..report.page import MOST_SPECIES, pack_if_small
from ..report.render import render
from ..report.scene import Scene
from ..results.collect import collect, of_cheapest_histories
from ..results.folder import effort_of, is_greater
from ..results.migrations import was_dated_on_misreads
from ..results.record import FORMAT
from ..write.names import species_names
from ..write.newick import write_species_tree
from ..write.tables import write_table
from .cheapest_worker import LIMITS
from .run import Run

_STATE = "state/dating.json"


def _problem_of(assumptions: Assumptions, genes: Genes, limits: Limits) -> Problem:
    problem = for_many_datings(assumptions.in_form(genes, limits, 0), limits)
    DatedProgram(problem, limits.memory_share)
    return problem


def _problems(run: Run) -> list[Problem]:
    """Return the families with species renumbered and sorted by content, so that the input's order cannot
    matter.
    """
    problems = (problem for _, problem in run.those_that_fit(partial(_problem_of, run.assumptions)))
    return sorted(problems, key=lambda problem: problem.salt)


def _search(run: Run, problems: list[Problem], earlier: dict[str, Any]) -> dict[str, Any]:
    """The result, in the form that is stored for --resume. Costs are in units."""
    seed, replicates = run.request.own["seed"], run.request.own["bootstrap"]
    form = run.assumptions.form(0)
    with Pool(PricingWorker(problems), run.handling.jobs) as pool:
        search = JointSearch(
            Families(problems, pool.all_or_none, run.handling.jobs), run.settings, seed, run.listener.note
        )
        search.run(
            tuple(form.number[node] for node in earlier.get("ranking", ())), earlier.get("lower_bound", 0)
        )
        if search.lower > search.upper:
            raise IlpdtlError(
                f"internal error: the lower bound {search.lower} is above the cost {search.upper}"
            )
        resampled = []
        for ranking in bootstrap(search, replicates, seed):
            resampled.append([form.back[node] for node in ranking])
            if len(resampled) % 10 == 0:
                run.listener.note(f"bootstrap: {len(resampled)} of {replicates} replicates")
        return {
            "cost": search.upper,
            "lower_bound": search.lower,
            "families": len(problems),
            "ranking": [form.back[node] for node in search.ranking],
            "ages": form.ages_back(search.ages),
            "swap_costs": swap_costs(search),
            "bootstrap": resampled,
            "limit": search.limit,
            "format": FORMAT,
            "effort": effort_of(run.manifest),
        }


def _number(value: Decimal) -> int | float:
    return int(value) if value == int(value) else float(value)


def _reading(species: SpeciesTree, older: int, younger: int, swap_cost: int | None) -> str:
    if swap_cost is None:
        return "fixed by the tree" if species.holds(older, younger) else "fixed by the given dates"
    return (
        "favoured"
        if swap_cost > 0
        else "arbitrary"
        if swap_cost == 0
        else "a swap is cheaper: raise --time-limit"
    )


class _Dating:
    def __init__(self, run: Run, found: dict[str, Any]) -> None:
        self.run, self.found, self.species = run, found, run.species
        self.ages, self.ranking = tuple(found["ages"]), found["ranking"]
        # For each replicate, each node's place.
        self.places = np.array([np.argsort(ranking) for ranking in found["bootstrap"]], int)

    def _share(self, older: int, younger: int) -> float | None:
        return float(np.mean(self.places[:, older] < self.places[:, younger])) if len(self.places) else None

    def summary(self) -> dict[str, Any]:
        found, names, value = self.found, self.species.names, self.run.assumptions.costs.value
        neighbours = [
            {
                "older": names[older],
                "younger": names[younger],
                "swap_cost": None if cost is None else _number(value(cost)),
                "bootstrap": self._share(older, younger),
                "reading": _reading(self.species, older, younger, cost),
            }
            for (older, younger), cost in zip(pairwise(self.ranking), found["swap_costs"], strict=True)
            if not self.run.assumptions.dates.ties(older, younger)
        ]
        return {
            "format": 1,
            "status": "optimal" if found["cost"] == found["lower_bound"] else "feasible",
            "cost": _number(value(found["cost"])),
            "lower_bound": _number(value(found["lower_bound"])),
            "gap": _number(value(found["cost"] - found["lower_bound"])),
            "families": found["families"],
            "ranking": [names[node] for node in self.ranking],
            "bootstrap_replicates": len(self.places),
            "neighbours": neighbours,
            "message": "" if found["cost"] == found["lower_bound"] else LIMITS[found.get("limit", "time")],
        }

    def scene(self) -> Scene:
        swaps = zip(pairwise(self.ranking), self.found["swap_costs"], strict=True)
        loose = {node for pair, cost in swaps if cost is not None and cost <= 0 for node in pair}
        places, skipped = np.sort(self.places, axis=0), len(self.places) // 20
        ranges = {
            n: (int(places[skipped, n]), int(places[-1 - skipped, n])) for n in self.ranking if len(places)
        }
        return draw_dating(self.species, self.ages, loose, ranges)

    def finish(self, complete: bool) -> Counter[str]:
        folder, species = self.run.folder, self.species
        costs = [Decimal(record.summary["cost"]) for record in folder.records() if record.history]
        if (
            len(costs) == self.found["families"]
        ):  # With all their trees, families may cost less than in the search.
            self.found = self.found | {"cost": int(sum(costs) / self.run.assumptions.costs.unit)}
        summary = self.summary()
        cells = dict(zip(species.names, species_names(species.names, "tables"), strict=True))
        columns = ("older", "younger", "swap_cost", "bootstrap", "reading")
        rows = [
            [cells[p["older"]], cells[p["younger"]], *(p[key] for key in columns[2:])]
            for p in summary["neighbours"]
        ]
        folder.write("dated.nwk", write_species_tree(species, self.ages))
        folder.write("dating.json", json.dumps(summary, indent=2) + "\n")
        folder.write("neighbours.tsv", write_table([columns, *rows]))
        if len(self.places):
            pairs = (
                pair
                for pair in combinations(self.ranking, 2)
                if not species.holds(*pair) and not self.run.assumptions.dates.ties(*pair)
            )
            shares = [(cells[species.names[a]], cells[species.names[b]], self._share(a, b)) for a, b in pairs]
            folder.write("bootstrap.tsv", write_table([("older", "younger", "bootstrap"), *shares]))
        scene = self.scene()
        if len(species.leaves) <= MOST_SPECIES:
            folder.write("dating.png", render(scene, "png"))
        parts = {"dating": summary, "dating_picture": pack_if_small(scene, species)}
        return collect(folder, species, of_cheapest_histories(folder.manifest, species, parts), complete)


def _dating_for(run: Run, problems: list[Problem]) -> dict[str, Any]:
    """The stored one, unless it is of other families, or lacks a proof that may now be had."""
    folder, found = run.folder, {}
    if (folder.path / _STATE).exists():
        found = folder.read_json(_STATE, "cost", "lower_bound", "families", "ranking", "ages", "bootstrap")
        found.setdefault("effort", folder.earlier_effort)
        folder.write_state(_STATE, found)
        # Another --memory lets in other families, and an earlier release may have misread the dates.
        was_misread = was_dated_on_misreads(found, map(run.genes_of, run.families))
        if (
            was_misread
            or found["families"] != len(problems)
            or not run.assumptions.dates.admits(found["ages"])
        ):
            found = {}
        elif found["cost"] == found["lower_bound"] or not is_greater(
            effort_of(run.manifest), found["effort"]
        ):
            return found
    found = _search(run, problems, found)
    folder.write_state(_STATE, found)
    return found


def date_species_tree(run: Run) -> tuple[Counter[str], dict[str, Any]]:
    """The number of families of each status, and the content of dating.json."""
    check_ilp_costs(run.assumptions.costs)
    problems = _problems(run)
    with run.writing():
        dating = _Dating(run, _dating_for(run, problems))
        for record in run.folder.records():
            if run.families[record.number].error or (
                record.history and tuple(record.history["ages"]) != dating.ages
            ):
                run.forget(run.families[record.number])
        return run.solve_families(run.worker.under(dating.ages), dating.finish), dating.summary()
