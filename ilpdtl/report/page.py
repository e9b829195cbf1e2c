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

from ..model.costs import plain
from ..model.history import History
from ..model.species import SpeciesTree
from ..model.tallies import tally_branches
from .branch_pictures import COLUMNS, draw_totals
from .render import to_svg
from .scene import Scene, shown
from .words import in_words

MOST_PICTURES = 1_500
MOST_PICTURE_BYTES = 11_000_000
MOST_ROW_BYTES = 5_000_000
MOST_SPECIES = 1_000
MOST_PAIRS = 20


def pack(scene: Scene) -> str:
    """A picture as the page stores it until it is opened."""
    return base64.b64encode(gzip.compress(to_svg(scene), 2, mtime=0)).decode()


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

    def __init__(self, species: SpeciesTree, has_penalties: bool, has_needed: bool) -> None:
        self.species, self.has_penalties, self.has_needed = species, has_penalties, has_needed
        self.needed: Counter[tuple[str, bool | None]] = Counter()
        self._pair_needed: Counter[tuple[int, ...]] = Counter()
        self.distances: list[float] = []
        self.statuses: Counter[str] = Counter()
        self.timeless: Counter[str] = Counter()
        self.rows: list[list[object]] = []
        self.pictures = 0
        self._row_bytes = self._picture_bytes = 0
        self._totals = [[0] * 4 for _ in species.names]
        self._pairs: Counter[tuple[int, int]] = Counter()
        self._pair_families: Counter[tuple[int, int]] = Counter()
        self._pair_support: dict[tuple[int, int], list[float]] = {}

    def add(self, summary: Mapping[str, Any], histories: str, history: History | None, picture: str) -> None:
        self.statuses[summary["status"]] += 1
        if history is not None:
            self._count(history)
            if summary["undated_cost"]:
                undated, bound, cost = (
                    Decimal(summary[key]) for key in ("undated_cost", "lower_bound", "cost")
                )
                self.timeless["impossible" if bound > undated else "open" if cost > undated else "same"] += 1
        gap = plain(Decimal(summary["cost"]) - Decimal(summary["lower_bound"])) if history else ""
        if len(histories) > 9:
            histories = f"{Decimal(histories):.1e}"
        counts = [summary[key] for key in ("undated_cost", "duplications", "transfers", "losses")]
        row = [shown(summary["family"], 200), summary["status"], summary["cost"], gap, *counts, histories]
        if self.has_needed:
            row.append(self._count_needed(history) if history else "")
        if self.has_penalties:
            distance = summary["tree_distance"]
            self.distances += [] if distance is None else [distance]
            row += [summary["tree_penalty"], "" if distance is None else f"{100 * distance:.0f}"]
        row += [summary["seconds"], summary["message"][:1000]]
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

    def html(self, run: Mapping[str, Any], sections: Mapping[str, Any]) -> str:
        say = partial(in_words, of_hosts=run.get("of_hosts", False))
        return render_page(
            "report.html",
            run,
            report=self,
            families=self.statuses.total(),
            pairs=self._top_pairs(),
            totals=pack(draw_totals(self.species, self._totals, [(say(h), c) for h, c in COLUMNS]))
            if len(self.species.leaves) <= MOST_SPECIES
            else "",
            most_species=MOST_SPECIES,
            **{"dating": None, "estimate": None, **sections},
        )
