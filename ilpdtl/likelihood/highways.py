"""Highways: the pairs of branches with more transfers than the fitted model explains."""

import numpy as np
from scipy.special import gammainc

from ..model.answers.findings import Highway
from ..model.species import SpeciesTree
from ..model.tallies import UNKNOWN_DONOR
from .model import Model
from .process import EventType, Reals

LEVEL = 0.05
_LEAST_BACKGROUND, _LEAST_FAMILIES = 1e-3, 2
_SCALINGS = 40


def model_background(model: Model) -> Reals:
    """Return the transfers from each branch to each other that the model gives one gene on every branch."""
    species, internal, slices = model.species, len(model.ranking), len(model.slices)
    end = np.full(len(species.names) + 1, internal)
    end[[-1, *model.ranking]] = np.arange(-1, internal)
    each = np.array(model.slices.cuts)
    is_alive = ((end[list(species.parent), None] < each) & (each <= end[:-1, None])).astype(float)
    between = np.zeros((slices, slices))
    for weight, process in zip(model.weights, model.processes, strict=True):
        chances = process.chances.T
        # The copies of an unsampled lineage that live to each slice, as long as they do not multiply.
        alive = np.cumsum(np.minimum(chances[EventType.FORK] - chances[EventType.DIE], 0))
        lasts = np.triu(np.exp(np.minimum(alive - alive[:, None], 0))) - np.eye(slices) / 2
        between += weight * lasts * np.outer(chances[EventType.LEAVE], chances[EventType.ENTER] / (each + 1))
        between += weight * np.diag(chances[EventType.SEND] / np.maximum(each, 1))
    return np.asarray(is_alive @ between @ is_alive.T)


def _scaled_to(table: Reals, found: Reals) -> Reals:
    """Scale rows and columns in turn until they have the totals. Branches hold unlike numbers of genes."""
    table = table + 1e-12
    for _ in range(_SCALINGS):
        table *= (found.sum(axis=1) / np.maximum(table.sum(axis=1), 1e-300))[:, None]
        table *= found.sum(axis=0) / np.maximum(table.sum(axis=0), 1e-300)
    return table


def find_highways(
    found: Reals, repeats: Reals, families: Reals, background: Reals, species: SpeciesTree
) -> list[Highway]:
    """Return the pairs that pass the test, from the surest.

    Each p-value is multiplied by the number of pairs.

    `found` has the expected transfers, and `families` those with a likely one. The `repeats` within one
    family are no independent evidence, and the test leaves them out. A branch and its own
    ancestor are no pair: that names no partner, and is how a lineage that evolves fast looks.
    """
    found = found.copy()
    found[UNKNOWN_DONOR] = 0
    usual = np.maximum(_scaled_to(background, found), _LEAST_BACKGROUND)
    tests, evidence = max(int(np.count_nonzero(background[1:] > 0)), 1), found - repeats
    candidates = np.argwhere((evidence > usual) & (families >= _LEAST_FAMILIES)).tolist()
    pairs = [(x, y) for x, y in candidates if species.common_ancestor(x, y) != x]
    tested = (
        Highway(
            x,
            y,
            float(found[x, y]),
            float(usual[x, y]),
            tests * float(gammainc(evidence[x, y], usual[x, y])),  # the Poisson tail, for any real count
            int(families[x, y]),
        )
        for x, y in pairs
    )
    return sorted(
        (pair for pair in tested if pair.p_value <= LEVEL), key=lambda pair: (pair.p_value, -pair.expected)
    )
