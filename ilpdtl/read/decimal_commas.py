"""Numbers with a decimal comma, as programs write them on a European Windows."""

import re
from collections.abc import Sequence

from ..model.errors import InputError, quote

_HINT = re.compile(r":\s*-?[0-9]+,[0-9]")
_FRACTION = r"(?P<{}>,)[0-9]+(?:[eE][+-]?[0-9]+)?"
_IN_A_TREE = re.compile(
    r"'[^'\n]*'|\[[^\]]*\]"
    rf"|:\s*-?(?P<whole>[0-9]+){_FRACTION.format('length')}(?=\s*(?:[,);\[]|$))"
    rf"|\)[0-9]+{_FRACTION.format('support')}(?=\s*[:;])"
    r"|(?P<point>:\s*-?[0-9]*\.)"
    r"|[(,]\s*(?P<leaf>[^\s(),:;\[\]']+)(?=\s*(?P<after>.?))"
    r"|(?P<end>;)"
)
_IN_A_CELL = re.compile(r"[+-]?[0-9]+,[0-9]+(?:[eE][+-]?[0-9]+)?")
_MAY_BE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")


def commas_in_tree(text: str, start: int) -> set[int]:
    """Return the offsets of the decimal commas in the Newick tree that begins at `start`.

    `:0,12` could also be a length and then a leaf called 12. It is that if any length has a point, if another
    leaf has no length, or if all leaves are numbers and no length starts with `0,`.
    """
    end = text.find(";", start)
    if not _HINT.search(text, start, len(text) if end < 0 else end):
        return set()
    lengths, supports, is_plain = set(), set(), False
    for match in _IN_A_TREE.finditer(text, start):
        if match["end"]:
            break
        if match["point"] or match["after"] in (",", ")"):
            return set()
        if match["length"]:
            lengths.add(match.start("length"))
        elif match["support"]:
            supports.add(match.start("support"))
        is_plain |= match["whole"] == "0" or not (match["leaf"] or "0").isdigit()
    return lengths | supports if lengths and is_plain else set()


def with_points(rows: Sequence[tuple[str, list[str]]], has_semicolons: bool) -> list[list[str]]:
    """Return the cells of rows, each given with its place, with a point for each decimal comma."""
    found = [(place, cell) for place, cells in rows for cell in cells if _IN_A_CELL.fullmatch(cell)]
    doubtful = [(place, cell) for place, cell in found if _MAY_BE_THOUSANDS.fullmatch(cell)]
    if doubtful and len(doubtful) == len(found) and not has_semicolons:
        place, cell = doubtful[0]
        raise InputError(
            f"{place}: {quote(cell)} could be {cell.replace(',', '.')} or {cell.replace(',', '')}. "
            "Write it as one of these."
        )
    return [[c.replace(",", ".") if _IN_A_CELL.fullmatch(c) else c for c in cells] for _, cells in rows]
