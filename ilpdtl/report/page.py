"""report.html: one file that works offline, and stays small however many families there are."""

import base64
import gzip
import json
from collections import Counter
from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import partial
from operator import add
from typing import Any

import numpy as np

from ..model.answers.findings import Findings
from ..model.costs import plain
from ..model.errors import plural
from ..model.history import History, describe_counts
from ..model.rows import rows_of
from ..model.species import SpeciesTree
from ..model.tallies import Tally, tally_branches
from .branch_pictures import COLUMNS, draw_totals
from .picture import SURE, shown_counts
from .render import to_svg
from .scene import Scene, shown
from .words import in_words

MOST_PICTURES = 1_500
MOST_PICTURE_BYTES = 11_000_000
MOST_ROW_BYTES = 5_000_000
MOST_GENE_BYTES = 20_000_000  # before they are compressed
MOST_SPECIES = 1_000
MOST_PAIRS = 20


def _packed(content: bytes) -> str:
    return base64.b64encode(gzip.compress(content, 2, mtime=0)).decode()


def pack(scene: Scene) -> str:
    """A picture as the page stores it until it is opened."""
    return _packed(to_svg(scene))


def pack_if_small(scene: Scene, species: SpeciesTree) -> str:
    return pack(scene) if len(species.leaves) <= MOST_SPECIES else ""


def render_page(template: str, run: Mapping[str, Any], **parts: Any) -> str:
    """Fill in a template. `run` is the content of run.json."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ilpdtl.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    say = partial(in_words, of_hosts=run.get("of_hosts", False))
    environment.filters |= {"shown": shown, "say": lambda text: type(text)(say(text))}
    return environment.get_template(template).render(run=run, **parts)


class Report:
    """The content of report.html. It takes the families one by one."""

    def __init__(self, species: SpeciesTree, run: Mapping[str, Any], has_penalties: bool) -> None:
        """`species` has the names to show, and `run` is the content of run.json."""
        self.species, self.run, self.is_estimate = species, run, run["command"] == "estimate"
        self.has_penalties = has_penalties and not self.is_estimate
        self.has_needed = bool(run["options"].get("needed")) and not self.is_estimate
        self.is_annotated = bool(run["inputs"].get("annotations"))
        self._genes: list[str] = []
        self._gene_bytes = 0
        self.needed: Counter[tuple[str, bool | None]] = Counter()
        self._pair_needed: Counter[tuple[int, ...]] = Counter()
        self.distances: list[float] = []
        self.statuses: Counter[str] = Counter()
        self.timeless: Counter[str] = Counter()
        self.rows: list[list[object]] = []
        self.pictures = 0
        self._row_bytes = self._picture_bytes = 0
        self._totals = [[0] * len(Tally._fields) for _ in species.names]
        self._pairs: Counter[tuple[int, int]] = Counter()
        self._pair_families: Counter[tuple[int, int]] = Counter()
        self._pair_support: dict[tuple[int, int], list[float]] = {}

    @property
    def headings(self) -> list[tuple[str, bool]]:
        """Each column of the table of families, and whether it has numbers."""
        counts = ["Duplications", "Transfers", "Losses"]
        numbers = [
            "Cost",
            "Gap",
            "Cost ignoring time",
            *counts,
            "Histories",
            *["Needed transfers"] * self.has_needed,
        ]
        numbers += ["Tree penalty", "Tree moved (%)"] * self.has_penalties + ["Seconds"]
        numbers = [*counts, f"Transfers above {SURE:.0%}"] if self.is_estimate else numbers
        words = ["Function"] * self.is_annotated + ["Message"]
        return [
            ("Family", False),
            ("Status", False),
            *((x, True) for x in numbers),
            *((x, False) for x in words),
        ]

    def _cheapest_cells(self, summary: Mapping[str, Any], history: History | None) -> list[object]:
        gap, histories = "", summary["optimal_histories"]
        if history is not None:
            bound, cost = Decimal(summary["lower_bound"]), Decimal(summary["cost"])
            gap = plain(cost - bound)
            if summary["undated_cost"]:
                undated = Decimal(summary["undated_cost"])
                self.timeless["impossible" if bound > undated else "open" if cost > undated else "same"] += 1
        counts = [summary[key] for key in ("undated_cost", "duplications", "transfers", "losses")]
        cells = [
            summary["cost"],
            gap,
            *counts,
            f"{Decimal(histories):.1e}" if len(histories) > 9 else histories,
        ]
        if self.has_needed:
            cells.append(self._count_needed(history) if history else "")
        if self.has_penalties:
            distance = summary["tree_distance"]
            self.distances += [] if distance is None else [distance]
            cells += [summary["tree_penalty"], "" if distance is None else f"{100 * distance:.0f}"]
        return [*cells, summary["seconds"]]

    def add(self, summary: Mapping[str, Any], history: History | None, picture: str, genes: str) -> None:
        """Add a family, with the history that is shown of it, and its rows of genes.tsv."""
        status, message = summary["status"], summary["message"][:1000]
        self.statuses[status] += 1
        if history is not None:
            self._count(history)
        if not self.is_estimate:
            cells = self._cheapest_cells(summary, history)
        elif history is None:
            cells = [""] * 4
        else:
            sure = sum((row.probability or 0) >= SURE for row in rows_of(history) if row.arrival)
            cells, status, message = [*shown_counts(history), sure], "estimated", ""
        row = [
            shown(summary["family"], 200),
            status,
            *cells,
            *[shown(summary["annotation"], 200)] * self.is_annotated,
            message,
        ]
        self._gene_bytes += len(genes)
        self._genes += [genes] * (self._gene_bytes <= MOST_GENE_BYTES)
        # As the page holds it: `tojson` spends five more bytes on each of these marks.
        text = json.dumps(row)
        self._row_bytes += len(text) + 6 + 5 * sum(map(text.count, "<>&'"))
        if self._row_bytes <= MOST_ROW_BYTES:
            fits = self._picture_bytes + len(picture) <= MOST_PICTURE_BYTES
            self._picture_bytes += fits * len(picture)
            self.pictures += fits and bool(picture)
            self.rows.append([*row, picture if fits else ""])

    def _count(self, history: History) -> None:
        for branch, tally in tally_branches(history).items():
            self._totals[branch] = [*map(add, self._totals[branch], tally)]
        transfers = [((e.branch, arrival.branch), e.support) for e, arrival in history.transfers()]
        for (donor, recipient), support in transfers:
            self._pairs[donor, recipient] += 1
            if support is not None:
                sums = self._pair_support.setdefault((donor, recipient), [0, 0])
                sums[:] = sums[0] + support, sums[1] + 1
        self._pair_families.update({(donor, recipient) for (donor, recipient), _ in transfers})

    def _count_needed(self, history: History) -> str:
        """The family's needed transfers, or nothing if some are not settled."""
        self.needed.update((event.kind, event.needed) for event in history.events)
        transfers = [event for event in history.events if event.kind == "transfer"]
        needed = [(event.branch, history.recipient(event)) for event in transfers if event.needed]
        self._pair_needed.update(needed)
        return "" if any(event.needed is None for event in transfers) else str(len(needed))

    def _top_pairs(self) -> list[Sequence[object]]:
        rows: list[Sequence[object]] = []
        for pair, count in self._pairs.most_common(MOST_PAIRS):
            total, known = self._pair_support.get(pair, (0, 0))
            names = (shown(self.species.describe(node), 160) for node in pair)
            support, needed = (
                f"{total / known:.0%}" if known else "",
                [self._pair_needed[pair]] * self.has_needed,
            )
            rows.append((*names, count, self._pair_families[pair], support, *needed))
        return rows

    def findings(self, ages: Sequence[float]) -> Findings:
        """Return what the cheapest histories say together."""
        totals, pairs = (
            np.array(self._totals, float),
            [(*pair, count) for pair, count in self._pairs.most_common(MOST_PAIRS)],
        )
        duplications, transfers, _, losses, *_ = totals.sum(axis=0).astype(int).tolist()
        families = plural(self.statuses.total() - self.statuses["error"], "family", "families")
        words = (
            f"The cheapest histories of {families} have {describe_counts(duplications, transfers, losses)}."
        )
        return Findings(
            self.species,
            ages,
            totals,
            pairs,
            False,
            [words, f"Of those, {self.statuses['optimal']:,} are proven optimal."],
        )

    def html(
        self, findings: Findings, methods: str, cells: Sequence[str], sections: Mapping[str, Any]
    ) -> str:
        """`cells` are the species nodes as the tables have them."""
        say = partial(in_words, of_hosts=self.run.get("of_hosts", False))
        has_totals = len(self.species.leaves) <= MOST_SPECIES and not self.is_estimate
        return render_page(
            "report.html",
            self.run,
            report=self,
            findings=findings,
            methods=methods,
            shown_names=list(zip(cells, (shown(name, 200) for name in self.species.names), strict=True)),
            families=self.statuses.total(),
            pairs=self._top_pairs(),
            totals=pack(draw_totals(self.species, self._totals, [(say(h), c) for h, c in COLUMNS]))
            if has_totals
            else "",
            genes=_packed("".join(self._genes).encode()),
            has_all_genes=self._gene_bytes <= MOST_GENE_BYTES,
            most_species=MOST_SPECIES,
            **{"dating": None, "estimate": None, **sections},
        )
