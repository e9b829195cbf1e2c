"""The order that transfers imply, as MaxTiC reads it: family,older,younger,weight."""

from ..model.history import History, ages_of_ranking
from ..model.species import SpeciesTree
from ..model.timeline import ranking_with
from .names import RULES, species_names
from .newick import write_nested


def write_constraints(history: History, family: str) -> str:
    """Write a row for each transfer.

    The donor's parent is older than the recipient node. What the tree says already is left out.
    """
    species, rows = history.species, []
    names = species_names(species.names, "maxtic")
    for event, arrival in history.transfers():
        older, younger = species.parent[event.branch], arrival.branch
        if older >= 0 and younger < species.internal and not species.holds(older, younger):
            weight = next(x for x in (arrival.arrives_with, event.support, 1) if x is not None)
            rows.append(f"{RULES['maxtic'](family)},{names[older]},{names[younger]},{weight:.6g}\n")
    return "".join(rows)


def write_maxtic_tree(species: SpeciesTree) -> str:
    """Write the tree with the names of the constraints, and no quotes.

    MaxTiC needs lengths, but only to compare with.
    """
    names, ages = species_names(species.names, "maxtic"), ages_of_ranking(ranking_with(species, ()) or ())
    return write_nested(
        species.children, lambda x: names[x] + (f":{ages[species.parent[x]] - ages[x]:g}" if x else "")
    )
