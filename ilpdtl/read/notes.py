"""What the readers tell the user about repairs and choices."""

from dataclasses import dataclass, field

from ..model.errors import InputError


@dataclass
class Notes:
    """Keeps the first note of each kind, and counts the others."""

    strict: bool = False
    _first: dict[str, str] = field(default_factory=dict)
    _count: dict[str, int] = field(default_factory=dict)

    def repair(self, place: str, problem: str, action: str, cure: str) -> None:
        """Something was repaired or chosen, which strict reading refuses. `action` names the kind."""
        if self.strict:
            raise InputError(f"{place}: {problem}, which --strict refuses. {cure}")
        self.inform(f"{place}: {problem}; {action}", action)

    def inform(self, message: str, kind: str = "") -> None:
        self._first.setdefault(kind or message, message)
        self._count[kind or message] = self._count.get(kind or message, 0) + bool(kind)

    def extend(self, other: "Notes") -> None:
        for kind, message in other._first.items():
            self._first.setdefault(kind, message)
            self._count[kind] = self._count.get(kind, 0) + other._count[kind]

    def lines(self) -> list[str]:
        return [
            f"{message}{f' (and {self._count[kind] - 1:,} more like it)' if self._count[kind] > 1 else ''}."
            for kind, message in self._first.items()
        ]
