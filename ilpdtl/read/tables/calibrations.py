"""The calibrations of treePL, PhyloBayes, LSD2 and MCMCtree, as the ages of some taxa's ancestor."""

import re
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from ...model.errors import InputError, plural, quote
from ..any_format import read_one_tree
from ..notes import Notes
from ..spelling import Spelling
from ..text import Source
from ..tree import NUMBER

_TREEPL_SETTING = re.compile(r"(?i)\s*(mrca|min|max)\s*=(.*)")
_N = NUMBER.pattern
# A node, and its date or bounds: as LSD2 has them, or as IQ-TREE passes them on.
_LSD2_ROW = re.compile(
    rf"(?:mrca\((?P<taxa>[^()]+)\)|(?P<node>\S+))\s+(?:(?P<date>{_N})"
    rf"|(?P<kind>[lub])\((?P<bounds>\s*{_N}\s*(?:,\s*{_N}\s*)?)\)|(?P<first>{_N}|NA):(?P<last>{_N}|NA))"
)
_MCMCTREE_LABEL = re.compile(r"(?<=\))\s*('[^']*'|\"[^\"]*\"|[A-Z]{1,2}\([^()]*\)|[<>@][^,():;]*)")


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


def _check_count(place: str, stated: str, found: int) -> None:
    if stated.lstrip("0") != str(found):
        raise InputError(
            f"{place}: this count is followed by {plural(found, 'calibration')}. "
            "Correct it, or check that the file is whole."
        )


def _phylobayes(source: Source) -> list[Calibration]:
    """Read PhyloBayes's file.

    After the count, each row has two taxa, the greatest age and the least, with -1 for no bound.
    """
    rows = [(source.place(offset), line.split()) for offset, line in source.rows()]
    if len(rows) < 2 or not re.fullmatch("[0-9]{1,9}", " ".join(rows[0][1])) or len(rows[1][1]) < 4:
        return []
    _check_count(rows[0][0], rows[0][1][0], len(rows) - 1)
    found = []
    for place, words in rows[1:]:
        if len(words) != 4:
            raise InputError(
                f"{place}: a row must hold two taxa, the greatest age and the least. Correct it."
            )
        greatest, least = ("-" if NUMBER.fullmatch(age) and float(age) == -1 else age for age in words[2:])
        found.append(Calibration(place, words[:2], least, greatest))
    return found


def _lsd2_dates(match: re.Match[str]) -> list[str]:
    """Return a row's earliest and latest date, with NA for no bound."""
    if not match["kind"]:
        return [match["date"] or match["first"], match["date"] or match["last"]]
    bounds = [bound.strip() for bound in match["bounds"].split(",")]
    return {"l": [*bounds, "NA"], "u": ["NA", *bounds], "b": bounds}[match["kind"]]


def _lsd2(source: Source, leaves: Spelling) -> list[Calibration]:
    """Read LSD2's file. Its dates grow towards the present, which is the date of the species, or else 0."""
    lines = [(source.place(offset), re.split(r"\s#", line)[0].strip()) for offset, line in source.rows()]
    has_count = bool(lines[1:]) and lines[0][1].isdecimal()
    rows = [(place, line, _LSD2_ROW.fullmatch(line)) for place, line in lines[has_count:]]
    if not any(
        m and (has_count or m["taxa"] or m["kind"] or re.search(r"\s-[0-9.]", m[0])) for *_, m in rows
    ):
        return []
    dated = []
    for place, line, match in rows:
        if not match or len(dates := _lsd2_dates(match)) != 2:
            raise InputError(
                f"{place}: {quote(line)} is no date of LSD2. Write it like mrca(A,B) b(-80,-60)."
            )
        dated.append((place, [name.strip() for name in (match["taxa"] or match["node"]).split(",")], dates))
    if has_count:
        _check_count(*lines[0], len(dated))
    of_leaves = [(place, dates) for place, taxa, dates in dated if len(taxa) == 1 and taxa[0] in leaves]
    present = next((date for _, dates in of_leaves for date in dates if date != "NA"), "0")
    for place, dates in of_leaves:
        if "NA" in dates or any(Decimal(date) != Decimal(present) for date in dates):
            raise InputError(f"{place}: all species must have one date, the present. Remove their rows.")
    found = []
    for place, taxa, dates in dated:
        greatest, least = ("-" if date == "NA" else f"{Decimal(present) - Decimal(date):f}" for date in dates)
        if any(age != "-" and age.startswith("-") for age in (least, greatest)):
            raise InputError(
                f"{place}: this date is later than the present, {present}. Write past dates as negative "
                "numbers, or add a row with a species and its date."
            )
        found.append(Calibration(place, taxa, least, greatest))
    return found


def _mcmctree_bounds(label: str) -> tuple[str, str]:
    """Return the least and the greatest age. A distribution such as G(a,b) has neither."""
    if match := re.fullmatch(r"([BLU])\s*[({](.*)[)}]", label):
        first, second, *_ = (*map(str.strip, match[2].split(",")), "")
        return {"B": (first, second), "L": (first, "-"), "U": ("-", first)}[match[1]]
    ages = dict(re.findall(rf"([<>@])\s*({_N})", label))
    return ages.get(">", ages.get("@", "-")), ages.get("<", ages.get("@", "-"))


def _mcmctree(source: Source, notes: Notes) -> list[Calibration]:
    """Read a tree whose labels are calibrations, such as '>0.6<0.8' and 'B(0.6,0.8)'."""
    if not re.match(r"\s*([0-9]+\s+[0-9]+\s+)?\(", source.text):
        return []
    by_mark = {f"<{match.start()}": match for match in _MCMCTREE_LABEL.finditer(source.text)}
    text = _MCMCTREE_LABEL.sub(lambda match: f"'<{match.start()}'", source.text)
    tree, found = read_one_tree(replace(source, text=text), notes), []
    children, below = tree.children, [[label] for label in tree.labels]
    for node in reversed([node for node, own in enumerate(children) if own]):
        below[node] = [below[child][0] for child in children[node]]
        if match := by_mark.get(tree.labels[node]):
            place, label = source.place(match.start(1)), match[1].strip("'\" ")
            if (bounds := _mcmctree_bounds(label)) == ("-", "-"):
                notes.tally("labels in --ages that give no bound were passed over", 1, f"first at {place}")
            else:
                found.append(Calibration(place, below[node], *bounds))
    if not found:
        raise source.error(
            0, "this tree has no calibration such as '>0.6<0.8'. Give a time tree with -s, and add --dated."
        )
    return found


def read_calibrations(source: Source, leaves: Spelling, notes: Notes) -> list[Calibration]:
    """Return nothing for a file of any other kind. `leaves` are the species."""
    return _mcmctree(source, notes) or _treepl(source) or _lsd2(source, leaves) or _phylobayes(source)
