"""What the readers tell the user about repairs and choices."""

from collections import Counter
from dataclasses import dataclass, field

from ..model.errors import InputError


@dataclass
class Notes:
    """Keeps the first note of each kind, and counts the others."""

    strict: bool = False
    _first: dict[str, str] = field(default_factory=dict)
    _count: dict[str, int] = field(default_factory=dict)
    _sums: Counter[str] = field(default_factory=Counter)

    def repair(self, place: str, problem: str, action: str, cure: str) -> None:
        """Something was repaired or chosen, which strict reading refuses. `action` names the kind."""
        if self.strict:
            raise InputError(f"{place}: {problem}, which --strict refuses. {cure}")
        self.inform(f"{place}: {problem}; {action}", action)

    def inform(self, message: str, kind: str = "") -> None:
        self._first.setdefault(kind or message, message)
        self._count[kind or message] = self._count.get(kind or message, 0) + bool(kind)

    def tally(self, kind: str, count: int, message: str) -> None:
        """One note for the sum of all counts of a kind, which follows the words of `kind`."""
        self._first.setdefault(kind, message)
        self._count.setdefault(kind, 0)
        self._sums[kind] += count

    def total(self, kind: str) -> int:
        return self._sums[kind]

    def extend(self, other: "Notes") -> None:
        for kind, message in other._first.items():
            self._first.setdefault(kind, message)
            self._count[kind] = self._count.get(kind, 0) + other._count[kind]
        self._sums += other._sums

    def _line(self, kind: str, message: str) -> str:
        if kind in self._sums:
            return f"{kind}: {self._sums[kind]:,}; {message}."
        more = self._count[kind] - 1
        return f"{message} (and {more:,} more like it)." if more > 0 else f"{message}."

    def lines(self) -> list[str]:
        return [self._line(kind, message) for kind, message in self._first.items()]
