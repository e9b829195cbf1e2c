"""The errors that callers are meant to catch, and the wording they share."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches


class IlpdtlError(Exception):
    """An expected failure. The message says what went wrong and what to do about it."""


class InputError(IlpdtlError):
    """A file or an option that cannot be used as it is."""


class UsageError(InputError):
    """An argument that is missing, though only the files could show that it is needed."""


class InvalidHistory(IlpdtlError):
    """A history with an illegal event, or one that fits no dating."""


def escaped(text: str) -> str:
    """Return the text with each control character spelt out."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def quote(text: str, most: int = 80) -> str:
    """A user's text for a message: one line, of bounded length, with no control characters."""
    shown = text if len(text) <= most else text[: most - 3] + "..."
    return f"'{escaped(shown)}'"


def listing(names: Iterable[str], most: int = 5) -> str:
    items = list(names)
    shown = ", ".join(quote(name) for name in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def one_of(name: str, value: str, choices: Collection[str]) -> str:
    if value not in choices:
        raise InputError(f"{name} cannot be {value!r}. Use one of {listing(choices)}.")
    return value


def near_matches(name: str, known: Collection[str]) -> str:
    """A sentence that suggests what `name` may have meant, with a space before it; or nothing."""
    close = get_close_matches(name[:200], known, n=3, cutoff=0.75) if len(known) <= 50_000 else []
    return f" Did you mean {' or '.join(map(quote, close))}?" if close else ""


class Suggestions:
    """Allows `near_matches` for the first few errors only: it is slow, and a wrong file can fail every
    family.
    """

    def __init__(self) -> None:
        self._left = 50

    def wanted(self) -> bool:
        self._left -= 1
        return self._left >= 0


def plural(count: int, noun: str, many: str = "") -> str:
    return f"{count:,} {noun if count == 1 else many or noun + 's'}"
