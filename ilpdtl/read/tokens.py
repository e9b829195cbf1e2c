"""The words of Newick and Nexus: punctuation, quoted and bare labels, and comments."""

import re
from collections.abc import Iterator

from .notes import Notes
from .text import Source

# A token is (kind, text, offset). The kind is a punctuation mark, one of these, or "" at the end.
Token = tuple[str, str, int]
BARE, QUOTED, COMMENT, BROKEN = "bare", "quoted", "comment", "broken"

# FastTree writes Panaroo's genome;gene without quotes. A ; ends no tree if the tree goes on after the name.
_AFTER_A_SEMICOLON = r"(?:(?:;[^\s(),:;\[\]]++)++(?=[,)\[]|:(?!\s*[(\[])))?"
_NEWICK = re.compile(rf"\s*+(?:([(),:;\]])|([^\s(),:;\[\]'\"‘“][^\s(),:;\[\]]*+{_AFTER_A_SEMICOLON})|(.)|$)")
_NEXUS = re.compile(r"\s*+(?:([(),:;\]=])|([^\s(),:;\[\]='\"‘“][^\s(),:;\[\]=]*+)|(.)|$)")
_IN_COMMENT = re.compile(r"[\[\]]|(?<==)\"[^\"\n]{0,1000}\"|(?<==)'[^'\n]{0,1000}'")
_WELL_QUOTED = {
    "'": re.compile(r"'((?:[^']|'')*+)'(?![^\s(),:;\[=])"),
    '"': re.compile(r"\"((?:[^\"]|\"\")*+)\"(?![^\s(),:;\[=])"),
}
_LOOSELY_QUOTED = re.compile(r"['‘“]([^\n]{0,1000}?)['’”](?=[ \t]*(?:[),:;\[\n]|$))")


class Tokens:
    """The tokens of a text, one at a time.

    A BROKEN token's text says what is wrong, so that a reader can give up one tree and go on.
    """

    def __init__(self, source: Source, offset: int = 0) -> None:
        self.source, self.offset = source, offset
        self.loose_quotes: list[int] = []
        self.decimal_commas: set[int] = set()  # their offsets

    def next(self, nexus: bool = False) -> Token:
        text = self.source.text
        match = (_NEXUS if nexus else _NEWICK).match(text, self.offset)
        assert match
        self.offset = match.end()
        if match.lastindex == 1:
            return match[1], match[1], match.start(1)
        if match.lastindex == 2:
            if self.offset in self.decimal_commas:
                self.offset += 1
                return BARE, f"{match[2]}.{self.next()[1]}", match.start(2)
            return BARE, match[2], match.start(2)
        if match.lastindex is None:
            return "", "", len(text.rstrip())
        return self._comment(match.start(3)) if match[3] == "[" else self._quoted(match.start(3))

    def _comment(self, start: int) -> Token:
        depth, text = 0, self.source.text
        for match in _IN_COMMENT.finditer(text, start):
            depth += (match[0] == "[") - (match[0] == "]")
            if not depth:
                self.offset = match.end()
                return COMMENT, text[start + 1 : match.start()], start
        self.offset = len(text)
        return BROKEN, "this '[' opens a comment that is never closed. Add the ']'.", start

    def _quoted(self, start: int) -> Token:
        text, mark = self.source.text, self.source.text[start]
        if mark in _WELL_QUOTED and (match := _WELL_QUOTED[mark].match(text, start)) and "\n" not in match[1]:
            self.offset = match.end()
            return QUOTED, match[1].replace(mark * 2, mark), start
        if (match := _LOOSELY_QUOTED.match(text, start)) and not re.search(r"[(,]\s*['‘“]", match[1]):
            self.offset = match.end()
            self.loose_quotes.append(start)
            return QUOTED, match[1], start
        return (
            BROKEN,
            f"this {mark} opens a name that is not closed on its line. Add the closing quote.",
            start,
        )

    def note_quotes(self, notes: Notes) -> None:
        offsets, self.loose_quotes = self.loose_quotes, []
        if offsets:
            notes.repair(
                self.source.place(offsets[0]),
                "a name has curly quotes or a lone apostrophe",
                "the apostrophes inside it were kept as part of the name",
                "Put the name in straight single quotes, and double each apostrophe in it.",
            )

    def command(self) -> Iterator[Token]:
        """The rest of a Nexus command, without comments."""
        while (token := self.next(nexus=True))[0] not in (";", ""):
            if token[0] != COMMENT:
                yield token
