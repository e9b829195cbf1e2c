"""The tables of expected events, and the other files that only `estimate` writes."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from ..inputs.study import Family
from ..likelihood.calls.expansions import Expansion
from ..likelihood.chains import SURE
from ..likelihood.estimator import Estimator, Fitted
from ..likelihood.expected_events import FAMILY_COLUMNS, family_fit, family_verticality, verticality
from ..likelihood.held import describe_part
from ..likelihood.process import Reals
from ..likelihood.slices import describe_slices
from ..model.answers.findings import DoubledGenome, Findings, Highway
from ..model.descriptions import displayed
from ..model.errors import plural, quote
from ..model.tallies import UNKNOWN_DONOR, Tally
from ..report.branch_pictures import draw_dating
from ..report.estimates import EstimateReport, ExpectedTotals
from ..report.page import MOST_SPECIES, pack_if_small
from ..report.render import render
from ..report.scene import Scene
from ..results.collect import Contents, collect
from ..results.folder_files import LIKELIEST, MOST_SPECIES_FOR_ORDERS
from ..results.methods import VERTICAL_STUDY, describe_nearness, estimate_steps
from ..results.outputs import LIKELIEST_COLUMNS
from ..results.record import ESTIMATE_SUMMARY
from ..results.transfer_totals import TransferTotals
from ..write.names import event_names, species_names, table_cell
from ..write.newick import write_species_tree
from ..write.tables import BRANCHES, EVENTS, Row, write_table
from .run import Run
from .worker import Finished, Task

_FURTHER_COLUMNS = "present", "replacements"  # of expected.tsv. Earlier formats lack them.
_ROWS_AT_ONCE = 10_000
_DATING_WORDS = (
    f"its order with both neighbours is at least {SURE:.0%} sure",
    "less sure",
    "datings that were drawn",
)


def _cell(value: float | None) -> str:
    return "" if value is None else f"{value:g}"


def describe_fit(found: dict[str, Any]) -> Iterator[str]:
    """Yield the main results in words, from the content of estimate.json."""
    totals, small = found["totals"], found["small_families"]
    transfers, duplications, losses = (
        round(totals[kind]) for kind in ("transfers", "duplications", "losses")
    )
    yield (
        f"Expected: {plural(transfers, 'transfer')}, {totals['transfers_from_unknown']:,.0f} of them from an "
        f"unknown source; {plural(duplications, 'duplication')}; {plural(losses, 'loss', 'losses')}; "
        f"{plural(round(found['root_genome']), 'gene')} at the root."
    )
    if replacements := round(totals.get("replacements", 0)):
        yield f"Replacements: {replacements:,} of the transfers took the place of a lost copy."
    if found["sorting"] and found["rates"]["transfer"]:
        yield f"Transfers are rare here. {VERTICAL_STUDY}"
    for doubling in found["genome_duplications"]:
        yield (
            f"A whole genome was doubled on the branch above {quote(doubling['branch'])}, and kept "
            f"{doubling['retention']:.0%} of the copies (p = {doubling['p_value']:.1g})."
        )
    if changes := found["expansions"]:
        yield f"Expansions: {plural(changes, 'change')} in a family's size, more than the rates explain."
    if found["reach"]:
        yield f"Relatives: {describe_nearness(found)}"
    if small:
        further = found["small_family_totals"]
        yield (
            f"Genome sizes include {plural(small, 'family', 'families')} of one to three genes without "
            f"a tree, with {further['transfers']:,.0f} more transfers, {further['duplications']:,.0f} "
            f"duplications and {further['losses']:,.0f} losses."
        )
    if error := found["tree_error"]:
        yield (
            f"Gene trees: {error['wrong_share']:.1%} of their {error['branches']:,} inner branches "
            "look wrong, and the estimates allow for that."
        )
    else:
        yield "Gene trees: they were taken as true, so any error in them shows up as events."
    yield from describe_part(found["families_fitted"], found["families"])
    yield from describe_slices(found["slices"], len(found["ranking"]))
    if lengths := found["lengths"]:
        use = "the events and the dating" if lengths["give_the_ages"] else "little, as they scatter widely"
        yield f"Branch lengths: those of {plural(lengths['families'], 'family', 'families')} inform {use}."


class EstimateFiles:
    """`small` has each branch's Tally, replacements and acquired copies, in the families without a tree."""

    def __init__(
        self, run: Run, estimator: Estimator, fitted: Fitted, totals: TransferTotals, small: Reals
    ) -> None:
        self.run, self.estimator, self.fitted, self.totals = run, estimator, fitted, totals
        self.small, self.small_replacements, self.small_acquired = small[:, :-2], small[:, -2], small[:, -1]
        self.species, self.ages, self.summary = run.species, estimator.ages(fitted), estimator.summary(fitted)
        self.shown = displayed(run.species, run.inputs.display_names)
        self.cells = species_names(run.species.names, "tables")
        self.doublings = estimator.doubled_genomes(fitted)
        # These are known once the families have been added.
        self.genomes, self.highways = self.small, list[Highway]()
        self.replacements: Reals | None = None
        self.verticality: list[float | None] = [None] * len(self.cells)
        self.expansions: list[tuple[Family, Expansion, str]] = []  # with each family's annotation

    def count(self, task: Task, result: Finished) -> None:
        if result.transfers is not None:
            self.totals.add(task.family.number, result.transfers)

    def _write(self, name: str, header: Row, rows: Sequence[Row]) -> None:
        self.run.folder.write(name, write_table([header, *rows]))

    def _write_neighbours(self) -> None:
        cell = dict(zip(self.species.names, self.cells, strict=True))
        pairs = (pair.values() for pair in self.summary["neighbours"])
        rows = [(cell[older], cell[younger], _cell(p)) for older, younger, p in pairs]
        self._write("neighbours.tsv", ("older", "younger", "probability"), rows)

    def _dating_scene(self) -> Scene:
        unsure = [pair for pair in self.summary["neighbours"] if (pair["probability"] or 0) < SURE]
        loose = {self.species.index[pair[key]] for pair in unsure for key in ("older", "younger")}
        back = self.run.assumptions.form(0).back
        ranges = {back[node]: (first, last) for node, (first, last) in enumerate(self.fitted.places)}
        return draw_dating(self.shown, self.ages, loose, ranges, _DATING_WORDS)

    def _branch_rows(self, family: str, expected: dict[str, Any]) -> Iterator[Row]:
        further = (
            [f"{value:g}" for value in expected.get(column, ())] or [""] * len(self.cells)
            for column in _FURTHER_COLUMNS
        )
        for cell, row, *last in zip(self.cells, expected["branches"], *further, strict=True):
            if any(row) or not self.run.request.output.sparse_branches:
                yield family, cell, *(f"{count:g}" for count in row), *last

    def _write_expected(self) -> ExpectedTotals:
        """Write the tables that have rows for each family, and return their totals."""
        folder, cells, totals = self.run.folder, self.cells, ExpectedTotals(self.totals.pairs)
        donors = ["" if node == UNKNOWN_DONOR else cell for node, cell in enumerate(cells)]
        is_annotated, fits = bool(self.run.inputs.annotations), list[Row]()
        with folder.streaming("transfers.tsv") as transfers, folder.streaming("expected.tsv") as branches:
            transfers.write(write_table([("family", "donor", "recipient", "expected")]).encode())
            branches.write(write_table([(*BRANCHES, *_FURTHER_COLUMNS)]).encode())
            for record in folder.records():
                if not (expected := record.expected):
                    continue
                family, fit = self.run.families[record.number], family_fit(expected, self.ages[0])
                rows = ((family.cell, donors[x], cells[y], f"{n:g}") for x, y, n in expected["transfers"])
                transfers.write(write_table(rows).encode())
                branches.write(write_table(self._branch_rows(family.cell, expected)).encode())
                words = [table_cell(record.get_annotation().text)] * is_annotated
                fits.append([family.cell, *fit.values(), *words, _cell(family_verticality(expected))])
                totals.add(family.name, record.get_annotation(), expected)
        self._write(
            "families.tsv", ("family", *FAMILY_COLUMNS, *["annotation"] * is_annotated, "verticality"), fits
        )
        return totals

    def _write_highways(self, totals: ExpectedTotals) -> list[Highway]:
        cells = self.cells
        highways = self.estimator.highways(self.fitted, totals.pairs, totals.repeats, totals.families)
        rows = [
            (cells[x], cells[y], f"{found:.2f}", f"{usual:.3f}", f"{p:.3g}", n)
            for x, y, found, usual, p, n in highways
        ]
        self._write("highways.tsv", Highway._fields, rows)
        return highways

    def _write_expansions(self, totals: ExpectedTotals) -> None:
        test, found = self.estimator.size_test(self.fitted, totals.tallies[:, 0]), []
        for record in self.run.folder.records():
            expected = np.array(record.expected["branches"]) if record.expected else None
            if (
                expected is not None
                and test.may_call(expected)
                and (history := record.get_history(self.species))
            ):
                family, words = self.run.families[record.number], record.get_annotation().text
                cells = dict(
                    zip((e.name for e in history.events), event_names(history, "tables"), strict=True)
                )
                found += [
                    (family, x, words, ",".join(map(cells.__getitem__, x.genes)))
                    for x in test.calls(history, expected)
                ]
        found.sort(key=lambda row: row[1].p_value)
        is_annotated, self.expansions = bool(self.run.inputs.annotations), [row[:3] for row in found]
        rows = [
            (
                family.cell,
                self.cells[x.branch],
                x.before,
                x.after,
                f"{x.p_value:.3g}",
                genes,
                *[table_cell(words)] * is_annotated,
            )
            for family, x, words, genes in found
        ]
        self._write("expansions.tsv", ("family", *Expansion._fields, *["annotation"] * is_annotated), rows)

    def _write_doublings(self) -> None:
        rows = [(self.cells[branch], f"{kept:g}", f"{p:g}") for branch, kept, p in self.doublings]
        self._write("genome_duplications.tsv", DoubledGenome._fields, rows)

    def _write_orders(self) -> None:
        rows = ((self.cells[x], self.cells[y], f"{p:g}") for x, y, p in self.estimator.orders(self.fitted))
        with self.run.folder.streaming("orders.tsv") as file:
            file.write(write_table([("older", "younger", "probability")]).encode())
            while part := list(islice(rows, _ROWS_AT_ONCE)):
                file.write(write_table(part).encode())

    def _write_genomes(self) -> None:
        replacements = [] if self.replacements is None else [self.replacements]
        counts = np.column_stack([self.genomes, self.small[:, -1], *replacements]).round(2).tolist()
        rows = [
            (cell, *(f"{count:.12g}" for count in row), *[""] * (not replacements), _cell(share))
            for cell, row, share in zip(self.cells, counts, self.verticality, strict=True)
        ]
        header = "branch", *Tally._fields, "copies_in_small_families", "replacements", "verticality"
        self._write("genomes.tsv", header, rows)

    def _complete_summary(self, totals: ExpectedTotals, complete: bool) -> None:
        summary, sizes = self.summary, self.genomes[:, -1]
        duplications, transfers, _, losses, *_ = self.small.sum(axis=0).round(2).tolist()
        summary |= {
            "complete": complete,
            "converged": complete and summary["converged"],
            "families": totals.count,
            "log_likelihood": round(totals.log_likelihood, 3),
            "totals": totals.totals(),
            "small_families": self.run.inputs.treeless.small.total(),
            "small_family_totals": {"duplications": duplications, "transfers": transfers, "losses": losses},
            "root_genome": round(float(sizes[0]), 2),
            "genome_duplications": [
                x._asdict() | {"branch": self.species.names[x.branch]} for x in self.doublings
            ],
            "expansions": len(self.expansions),
        }
        if not complete:
            summary["unsettled"].append(
                f"only {totals.count:,} of the {self.fitted.families:,} families were summed."
            )

    @property
    def warnings(self) -> list[str]:
        return [
            *(f"Unsettled: {sentence}" for sentence in self.summary["unsettled"]),
            *(f"Take care: {caution}" for caution in self.estimator.cautions(self.fitted.families)),
        ]

    def _contents(self, totals: ExpectedTotals, dating: Scene) -> Contents:
        species, summary = self.species, self.summary
        pairs, sentences = [highway[:3] for highway in self.highways], [*describe_fit(summary)]
        findings = Findings(
            self.shown,
            self.ages,
            self.genomes,
            pairs,
            True,
            sentences,
            self.warnings,
            self.replacements,
            self.doublings,
        )
        section = summary | {"shown": dict(zip(species.names, self.shown.names, strict=True))}
        if "html" in self.run.request.output.formats:
            section |= totals.section(self.highways, self.verticality, self.small) | {
                "small_root": self.small[0, -1],
                "dating_picture": pack_if_small(dating, species),
                "changes": [(family.name, *rest) for family, *rest in self.expansions],
            }
        tables = {"summary.tsv": ESTIMATE_SUMMARY, f"{LIKELIEST}events.tsv": (*EVENTS, *LIKELIEST_COLUMNS)}
        report = EstimateReport(self.run.folder.manifest, findings, section)
        return Contents(
            tables,
            report,
            partial(estimate_steps, fit=summary),
            has_one_dating=True,
            last_gene_columns=("new",),
        )

    def finish(self, complete: bool) -> Counter[str]:
        folder, species = self.run.folder, self.species
        self.totals.save()
        totals, scene = self._write_expected(), self._dating_scene()
        self.genomes, self.highways = totals.tallies + self.small, self._write_highways(totals)
        if totals.replacements is not None:
            self.replacements = totals.replacements + self.small_replacements
        if totals.acquired is not None:
            acquired = (totals.acquired + self.small_acquired).tolist()
            self.verticality[1:] = map(verticality, self.genomes[1:, -1].tolist(), acquired[1:])
        self._write_expansions(totals)
        self._complete_summary(totals, complete)
        folder.write("dated.nwk", write_species_tree(species, self.ages))
        folder.write("estimate.json", json.dumps(self.summary, indent=2) + "\n")
        self._write_neighbours()
        self._write_genomes()
        self._write_doublings()
        if len(species.leaves) <= MOST_SPECIES_FOR_ORDERS:
            self._write_orders()
        if len(species.leaves) <= MOST_SPECIES:
            folder.write("dating.png", render(scene, "png"))
        return collect(folder, species, self._contents(totals, scene), complete)
