"""Tell the user of failed families: once for each cause, with the count."""

import re
from collections.abc import Callable

from ..model.errors import listing, plural

_MOST_CAUSES = 20


def _cause(message: str) -> tuple[str, str]:
    """How a message opens after its place, and how it ends, without names and numbers."""
    text = re.sub(r"'[^']*'|[0-9]+", "", re.sub(r"^.*?: ", "", message, count=1))
    return " ".join(re.findall(r"\w+", text)[:3]), text.rpartition(". ")[2]


class Failures:
    def __init__(self, say: Callable[[str], None]) -> None:
        self.say = say
        self._families: dict[tuple[str, str], list[str]] = {}

    def add(self, family: str, message: str) -> None:
        """The first family of a cause is reported at once."""
        families = self._families.setdefault(_cause(message), [])
        families.append(family)
        if len(families) == 1 and len(self._families) <= _MOST_CAUSES:
            self.say(f"family {family}: {message}")

    def sum_up(self) -> None:
        groups, self._families = list(self._families.values()), {}
        for first, *others in groups[:_MOST_CAUSES]:
            if others:
                count = plural(len(others) + 1, "family", "families")
                self.say(f"{count} fail as {first} does, among them {listing(others[:3])}.")
        if rest := sum(map(len, groups[_MOST_CAUSES:])):
            self.say(f"{plural(rest, 'more family fails', 'more families fail')} for other causes.")
