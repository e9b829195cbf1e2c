"""Bring the fit and the families of an earlier `estimate` up to this release. No stored number changes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..dating.descent import Rankings
from ..likelihood.chains import Chain, order_probabilities
from ..likelihood.estimator import Estimator
from ..likelihood.model import Model
from ..likelihood.process import Sampling
from ..model.species import SpeciesTree
from .folder import Folder
from .outputs import OutputOptions, set_estimate
from .record import FORMAT, Record
from .transfer_totals import TransferTotals


def _model(stored: Sequence[Any], species: SpeciesTree) -> dict[str, Any]:
    """Format 3 has one class of rates, and the share of the families that begin on the stem."""
    ranking, lengths, rates, at_root = stored
    model = Model.first(species, ranking, Sampling((0,) * len(species.leaves)))
    shares = np.array([[[at_root, 0], [1 - at_root, 0]]], float)
    return replace(model, lengths=np.array(lengths), rates=np.array([rates]), origin_shares=shares).stored()


def upgraded_fit(stored: dict[str, Any], estimator: Estimator) -> dict[str, Any]:
    """Return the content of state/estimate.json. The chains of format 3 cannot go on, so they begin anew."""
    chains, form = stored.get("chains") or [], estimator.assumptions.form(0)
    if "best" not in stored:
        return stored | {"chains": [chain for chain in chains if chain[2:]]}
    if not isinstance(stored["best"], list):
        return stored
    changes = {
        "best": _model(stored["best"], form.species),
        "draws": [_model(draw, form.species) for draw in stored["draws"]],
        "chains": [] if chains else None,
        "has_settled": stored["converged"],
        "agree_in_likelihood": True,
    }
    if chains:  # It gave a probability to orders that it had never tested.
        sampling = Sampling((0,) * len(form.species.leaves))
        rounds = ([(_model(model, form.species), *rest) for model, *rest in own] for _, own in chains)
        whole = [Chain.of([changes["best"], own, None], form.species, sampling) for own in rounds]
        rankings = Rankings(form.species, form.dates)
        changes["neighbours"] = order_probabilities(rankings, stored["best"][0], whole)
    return stored | changes


def upgrade_families(
    folder: Folder,
    species: SpeciesTree,
    output: OutputOptions,
    totals: TransferTotals,
    estimate: Callable[[Record], Record],
) -> None:
    """Put each family's likeliest history in place of its cheapest.

    Format 3 has none, so for that history and the rows of its genes the family is summed again by `estimate`.
    """
    for record in folder.records():
        if record.format == FORMAT or not record.expected or not record.history:
            continue
        cell, expected = record.cell, record.expected
        if record.likeliest:
            dating = {key: record.history[key] for key in ("ages", "has_units")}
            record.history, record.likeliest = record.likeliest | dating, None
            record.tables = {name: record.tables[name] for name in ("summary.tsv", "genes.tsv")}
        else:
            record = estimate(record)
            expected = (record.expected or {}) | expected
            pairs = np.zeros((len(species.names),) * 2)
            for donor, recipient, count in expected["transfers"]:
                pairs[donor, recipient] = count
            totals.add(record.number, pairs)
        if history := record.get_history(species):
            set_estimate(record, expected, history, cell, output)
        record.format = FORMAT
        folder.journal.append(record.number, record.to_line())
