"""Find a name that a spreadsheet or a word processor has spelt another way."""

import unicodedata
from collections.abc import Collection, Iterable

from ..model.errors import InputError, listing, quote
from .notes import Notes

_LOOK_ALIKES = str.maketrans(
    {**dict.fromkeys("‐‑‒–—−", "-"), **dict.fromkeys("‘’ʼ", "'"), " ": "_", "\u200b": None}
)
REVERSED = "_R_"  # MAFFT puts it before the name of a sequence that it has turned round.


def fold(name: str) -> str:
    """The same for names that differ only in spaces against underscores, dashes, quotes or Unicode form."""
    if not name.isascii():
        name = unicodedata.normalize("NFKC", name).translate(_LOOK_ALIKES)
    name = name.strip().replace(" ", "_").removeprefix(REVERSED)
    if len(name) > 2 and name[0] == name[-1] == "'":
        return name[1:-1].replace("''", "'")
    # The apostrophe that keeps a spreadsheet from running a name as a formula is no part of the name.
    return name[1:] if name.startswith(("'=", "'+", "'-", "'@")) else name


def note_spelling(notes: Notes, place: str, written: str, known: str) -> None:
    how = "is spelt differently" if fold(written) == fold(known) else "differs in letter case"
    problem = f"{quote(written)} {how} from {quote(known)}"
    notes.repair(place, problem, "they were taken as one name", "Use one spelling in all files.")


class Spelling:
    """Known names, which may be written in either case unless they are among the `cased`.

    The node that ilpdtl calls n3 need not be the one that OrthoFinder calls N3.
    """

    def __init__(self, names: Iterable[str], cased: Collection[str] = ()) -> None:
        self.names, cased = dict.fromkeys(names), set(cased)
        self.folded: dict[str, list[str]] = {}
        self._caseless: dict[str, list[str]] = {}
        for name in self.names:
            self.folded.setdefault(fold(name), []).append(name)
            if name not in cased:
                self._caseless.setdefault(fold(name).casefold(), []).append(name)

    def _matches(self, text: str) -> list[str]:
        folded = fold(text)
        return self.folded.get(folded) or self._caseless.get(folded.casefold(), [])

    def __contains__(self, text: str) -> bool:
        return text in self.names or bool(self._matches(text))

    def resolve(self, text: str, place: str, notes: Notes) -> str:
        """The known name that `text`, which must be `in` this, stands for."""
        if text in self.names:
            return text
        matches = self._matches(text)
        if len(matches) > 1:
            raise InputError(f"{place}: {quote(text)} could be any of {listing(matches)}. Spell it exactly.")
        note_spelling(notes, place, text, matches[0])
        return matches[0]
