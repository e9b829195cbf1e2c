"""`root`: find the rooting of the species tree that the families favour, and test the others."""

import json
from collections import Counter
from collections.abc import Container
from dataclasses import replace
from typing import NamedTuple

from ..exact.problem import Limits
from ..inputs.study import Family
from ..likelihood.estimator import Estimator
from ..likelihood.held import Held
from ..likelihood.root.search import Progress, RootSearch
from ..likelihood.root.verdict import RootVerdict
from ..likelihood.slices import check_room
from ..model.answers.rootings import AllRootings, Rootings
from ..model.form import for_the_form
from ..model.naming import unique
from ..report.page import pack_if_small, render_page
from ..report.render import render
from ..report.rootings import Standing, draw_rootings
from ..results.earlier_estimates import search_to_go_on
from ..results.folder import effort_of, is_greater
from ..results.methods import TEST_OF_ROOTS, root_steps, write_methods
from ..results.outputs import HEADERS, PICTURES, name_rows
from ..results.record import FORMAT
from ..write.names import message_cell, species_changes, table_cell
from ..write.newick import write_species_tree
from ..write.tables import write_table
from .run import Run

_STATE = "state/root.json"


def _searched(run: Run, estimator: Estimator, held: Held, rootings: AllRootings, limits: Limits) -> Progress:
    """Return the stored search, unless it is of other families, or was cut short and may now go on."""
    folder, progress, effort, total = run.folder, Progress(), effort_of(run.manifest), len(held.numbers)
    if (folder.path / _STATE).exists():
        earlier = folder.read_json(
            _STATE, "families", "effort", "has_ended", "candidates", "scores", "dropped", "chains"
        )
        if earlier["families"] == total:
            stored, progress = Progress.of(earlier), search_to_go_on(earlier)
            may_get_further = (stored.open or stored.families < total) and is_greater(
                effort, earlier["effort"]
            )
            if stored.scores and earlier["has_ended"] and not may_get_further:
                return stored
            if progress.families != len(held.families):
                progress = Progress(progress.candidates)

    def keep(progress: Progress, has_ended: bool = False) -> None:
        stamp = {"format": FORMAT, "families": total, "effort": effort, "has_ended": has_ended}
        folder.write_state(_STATE, progress.stored() | stamp, None)

    search = RootSearch(
        held.families,
        rootings,
        estimator.outline(held, limits.memory),
        limits,
        run.request.own["seed"],
        run.listener,
    )
    keep(progress := search.run(progress, run.handling.jobs, keep), has_ended=True)
    return progress


def _status(family: Family, used: Container[int]) -> tuple[str, str]:
    """Return its cells of summary.tsv."""
    if family.error:
        return "error", message_cell(family.error)
    return (
        ("used", "")
        if family.number in used
        else ("unused", "the memory or the time allowed no more families")
    )


def _write_tables(run: Run, verdict: RootVerdict, likelihoods: dict[int, list[float]]) -> None:
    folder, outgroups = run.folder, [table_cell(",".join(row.outgroup)) for row in verdict.rows]
    trees = dict(zip(run.rivals.names, unique(run.rivals.names, table_cell), strict=True))
    rows = (
        [cell, *("" if x is None else x for x in row[-3:]), trees[row.tree]]
        for cell, row in zip(outgroups, verdict.rows, strict=True)
    )
    header = "outgroup", "log_likelihood", "support", "p_value", "tree"
    folder.write("rootings.tsv", write_table([header, *rows]))
    fitted = zip(outgroups[: verdict.table.shape[1]], verdict.rows, strict=False)
    columns = (f"{trees[row.tree]}:{cell}" if len(trees) > 1 else cell for cell, row in fitted)
    rows = ([run.families[number].cell, *row] for number, row in likelihoods.items())
    folder.write("family_likelihoods.tsv", write_table([("family", *columns), *rows]))
    rows = ([family.cell, *_status(family, likelihoods)] for family in run.families)
    folder.write("summary.tsv", write_table([("family", "status", "message"), *rows]))
    changes = name_rows("", species_changes(run.species.names, ["tables"]))
    folder.write("names.tsv", write_table([HEADERS["names.tsv"]]) + changes)


def _write_pictures(run: Run, everyone: AllRootings, verdict: RootVerdict) -> None:
    """Draw the best tree."""
    rootings = everyone.trees[everyone.split(verdict.rows[0].number)[0]]
    standings = {
        everyone.split(row.number)[1]: Standing(row.support, row.p_value, row.remains)
        for row in verdict.rows
        if row.tree == verdict.rows[0].tree
    }
    sentences = list(map(for_the_form, verdict.sentences()))
    scene, formats = draw_rootings(rootings, standings, sentences), run.request.output.formats
    for kind in (kind for kind in PICTURES if kind in formats):
        run.folder.write(f"root.{kind}", render(scene, kind))
    if "html" in formats:
        parts = {
            "root": verdict.summary(),
            "rows": verdict.rows,
            "picture": pack_if_small(scene, rootings.base),
        }
        run.folder.write("report.html", render_page("root.html", run.folder.manifest, **parts))


class Rooted(NamedTuple):
    """What `root` found. `likelihoods` has the row of each family that was used, by its number."""

    verdict: RootVerdict
    likelihoods: dict[int, list[float]]
    newick: str


def find_root(run: Run) -> tuple[Counter[str], Rooted]:
    """Return the number of families of each status, and what they say."""
    limits, own = run.settings.limits(), run.request.own
    estimator = Estimator(run.assumptions, run.inputs.missing, own["exact_trees"], ignore_lengths=True)
    check_room(run.species.internal, limits.memory)
    held = Held.of(run.those_that_fit(estimator.family), limits.memory)
    with run.writing():
        forms = (replace(estimator.assumptions, species=tree).form(0) for tree in run.rivals.species)
        rootings = AllRootings([Rootings(form.species) for form in forms], run.rivals.names)
        progress = _searched(run, estimator, held, rootings, limits)
        verdict, folder = RootVerdict.of(rootings, progress, own["seed"], len(held.numbers)), run.folder
        rows = dict(sorted(zip(held.numbers, verdict.table.round(3).tolist(), strict=False)))
        tree, outgroup = rootings.split(verdict.rows[0].number)[0], verdict.rows[0].outgroup
        best = run.rivals.rooted_on(tree, outgroup) if tree else run.inputs.reader.rooted_on(outgroup)
        found = Rooted(verdict, rows, write_species_tree(best))
        _write_tables(run, verdict, rows)
        folder.write("rooted.nwk", found.newick)
        folder.write("root.json", json.dumps(verdict.summary(), indent=2) + "\n")
        statuses = Counter(_status(family, rows)[0] for family in run.families)
        folder.manifest |= {"complete": True, "statuses": dict(sorted(statuses.items()))}
        folder.write(
            "methods.txt",
            write_methods(
                folder.manifest,
                len(run.species.leaves),
                root_steps(folder.manifest, verdict.summary()),
                TEST_OF_ROOTS,
            ),
        )
        _write_pictures(run, rootings, verdict)
        folder.end()
    return statuses, found
