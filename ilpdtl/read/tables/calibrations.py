"""The calibration files of treePL and PhyloBayes, as rows of taxa and the ages of their common ancestor."""

import re
from typing import NamedTuple

from ...model.errors import InputError, plural, quote
from ..text import Source
from ..tree import NUMBER

_TREEPL_SETTING = re.compile(r"(?i)\s*(mrca|min|max)\s*=(.*)")


class Calibration(NamedTuple):
    """The ages of one common ancestor. An age is `-` where there is no bound."""

    place: str
    taxa: list[str]
    least: str
    greatest: str


def _treepl(source: Source) -> list[Calibration]:
    settings = [
        (source.place(offset), match[1].lower(), re.split(r"\s#", match[2])[0].split())
        for offset, line in source.rows()
        if (match := _TREEPL_SETTING.fullmatch(line))
    ]
    clades: dict[str, list[str]] = {}
    for place, words in ((place, words) for place, key, words in settings if key == "mrca"):
        if len(words) < 3 or clades.setdefault(words[0], words[1:]) != words[1:]:
            raise InputError(f"{place}: an mrca needs a name of its own and two taxa. Write mrca = NAME A B.")
    found = []
    for place, key, words in (setting for setting in settings if setting[1] != "mrca"):
        if len(words) != 2:
            raise InputError(f"{place}: this must name an mrca and one age. Write {key} = NAME 12.5.")
        if words[0] not in clades:
            raise InputError(f"{place}: no mrca is called {quote(words[0])}. Add mrca = NAME A B for it.")
        found.append(
            Calibration(place, clades[words[0]], *((words[1], "-") if key == "min" else ("-", words[1])))
        )
    if settings and not found:
        raise InputError(f"{source.name}: no mrca has a min or a max. Add them, or leave out the file.")
    return found


def _phylobayes(source: Source) -> list[Calibration]:
    """Read PhyloBayes's file.

    After the count, each row has two taxa, the greatest age and the least, with -1 for no bound.
    """
    rows = [(source.place(offset), line.split()) for offset, line in source.rows()]
    if len(rows) < 2 or not re.fullmatch("[0-9]{1,9}", " ".join(rows[0][1])) or len(rows[1][1]) < 4:
        return []
    if int(rows[0][1][0]) != len(rows) - 1:
        raise InputError(
            f"{rows[0][0]}: this count is followed by {plural(len(rows) - 1, 'calibration')}. "
            "Correct it, or check that the file is whole."
        )
    found = []
    for place, words in rows[1:]:
        if len(words) != 4:
            raise InputError(
                f"{place}: a row must hold two taxa, the greatest age and the least. Correct it."
            )
        greatest, least = ("-" if NUMBER.fullmatch(age) and float(age) == -1 else age for age in words[2:])
        found.append(Calibration(place, words[:2], least, greatest))
    return found


def read_calibrations(source: Source) -> list[Calibration]:
    """Return nothing for a file of any other kind."""
    return _treepl(source) or _phylobayes(source)
