"""What is stored about one family, as a line of JSON. docs/outputs.md describes the format."""

import json
from dataclasses import dataclass, field
from typing import Any

from ..model.history import History
from ..model.species import SpeciesTree

FORMAT = 4  # of a results folder
SUMMARY = (
    "family",
    "status",
    "cost",
    "lower_bound",
    "undated_cost",
    "duplications",
    "transfers",
    "losses",
    "seconds",
    "message",
)
# What only some runs know of an event.
_FURTHER = ("arrival", "share", "needed", "probability", "from_unknown")
SHARED_DATING = "cheapest under the shared dating"


@dataclass
class Record:
    """One family's line of the journal. `tables` holds this family's rows of each table, by file name."""

    number: int
    stem: str
    summary: dict[str, str]
    tables: dict[str, str] = field(default_factory=dict)
    settled_by: str = ""
    optimal_histories: str = ""
    picture: str = ""
    history: dict[str, Any] | None = None
    effort: dict[str, Any] = field(default_factory=dict)  # the limits and the solver that it was solved with
    unsettled: int = 0
    expected: dict[str, Any] | None = None  # from `estimate`
    tree_penalty: str = ""
    tree_distance: float | None = None  # from a sample's most probable tree, or the tree that was corrected
    weak_transfers: int = 0  # those that rest on a weak branch of the gene tree
    format: int = 3  # Records of formats 1 to 3 do not say.
    formats: list[str] = field(default_factory=list)  # the --formats that its tables and picture serve

    def to_line(self) -> bytes:
        return json.dumps(vars(self), separators=(",", ":")).encode() + b"\n"

    @classmethod
    def from_line(cls, line: bytes) -> "Record":
        return cls(**json.loads(line))

    @property
    def remark(self) -> str:
        """The line under a picture's title."""
        summary = self.summary
        verdict = SHARED_DATING if (self.history or {}).get("shares_dating") else "proven optimal"
        if summary["status"] != "optimal":
            verdict = f"not proven (lower bound {summary['lower_bound']})"
        return f"Cost {summary['cost']}, {verdict}."

    def set_history(self, history: History) -> None:
        events = [[e.kind, e.branch, e.parent, e.name, e.age, e.support] for e in history.events]
        self.history = {"events": events, "ages": history.ages, "has_units": history.has_units}
        self.history |= {flag: True for flag in ("of_hosts", "shares_dating") if getattr(history, flag)}
        for key in _FURTHER:
            values = [getattr(event, key) for event in history.events]
            if values.count(None) < len(values):
                self.history[key] = values

    def get_history(self, species: SpeciesTree) -> History | None:
        if self.history is None:
            return None
        history = History(species, [], tuple(self.history["ages"]), self.history["has_units"])
        history.of_hosts = self.history.get("of_hosts", False)
        history.shares_dating = self.history.get("shares_dating", False)
        for kind, branch, parent, name, age, support in self.history["events"]:
            event = history.events[history.add(kind, branch, parent, name)]
            event.age, event.support = age, support
        for key in _FURTHER:
            for event, value in zip(history.events, self.history.get(key, ()), strict=False):
                setattr(event, key, value)
        return history
