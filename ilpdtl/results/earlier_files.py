"""Which files the releases of earlier formats wrote, for a folder that has no list of them."""

from collections.abc import Iterable, Sequence

from . import folder_files
from .folder_files import LIKELIEST, Manifest

# The first format that had each file.
_SINCE = dict.fromkeys(("genes.tsv", "nodes.tsv", "families.tsv", "highways.tsv", "genomes.tsv"), 4)
_SINCE |= {"maxtic.nwk": 2, f"{LIKELIEST}events.tsv": 4}


def has_two_answers(manifest: Manifest) -> bool:
    """Up to format 4, `estimate` also wrote all that `reconcile` does, for its cheapest histories."""
    return bool(manifest["command"] == "estimate" and manifest["format"] <= 4)


def _as_reconcile(manifest: Manifest) -> Manifest:
    return {**manifest, "command": "reconcile"}


def shared_files(manifest: Manifest, species: int) -> list[str]:
    names = folder_files.shared_files(manifest, species)
    if has_two_answers(manifest):
        names = [name for name in names if not name.startswith(LIKELIEST) or name in _SINCE]
        names += folder_files.shared_files(_as_reconcile(manifest), species)
    since = _SINCE | {"methods.txt": 5 if manifest["command"] == "root" else 4}
    return [name for name in names if since.get(name, 1) <= manifest["format"]]


def family_files(manifest: Manifest, species: int, stems: Sequence[str]) -> Iterable[str]:
    if not has_two_answers(manifest):
        return folder_files.family_files(manifest, species, stems)
    patterns = ("recphyloxml/{}.recphyloxml", "trees/{}.nwk") * (manifest["format"] == 4)
    likeliest = (LIKELIEST + pattern.format(stem) for stem in stems for pattern in patterns)
    return [*folder_files.family_files(_as_reconcile(manifest), species, stems), *likeliest]
