"""One family's expected events, and the probability of each event of a history, over several datings."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..exact.graphs import Assumptions, for_many_datings
from ..exact.problem import Limits
from ..kernels.lineage_bound import Interrupted
from ..kernels.sums import Expected, SlicedProcess
from ..model.genes import Genes
from ..model.history import History, Step
from ..model.sample import clade_keys, event_keys
from ..model.tallies import Tally
from .families import Family, shared_sums
from .process import Model, Reals

Pair = tuple[int, int]
LEAST_TRANSFER = 0.01
_LEAST_TERM = 2e-5
_LOSSES, _COPIES = (Tally._fields.index(name) for name in ("losses", "copies"))


def family_of(assumptions: Assumptions, genes: Genes, limits: Limits) -> Family:
    """In the first canonical form of the species tree. Raises Interrupted if its tables do not fit."""
    family = Family.of(
        for_many_datings(assumptions.in_form(genes, limits, 0), limits), float(assumptions.weight)
    )
    if family.bytes > limits.memory // 2:
        raise Interrupted("memory")
    return family


class ExpectedEvents(NamedTuple):
    """`transfers` has rows of donor, recipient and count. `branches` has a Tally's fields for each branch."""

    transfers: list[tuple[int, int, float]]
    branches: Reals


@dataclass(frozen=True)
class EventCounter:
    """`models` are for the first canonical form of `assumptions`, and results for the user's tree."""

    assumptions: Assumptions
    models: Sequence[Model]
    memory: int

    @cached_property
    def _processes(self) -> list[SlicedProcess]:
        return [model.sliced(self.assumptions.form(0).species) for model in self.models]

    @cached_property
    def _merely_missing(self) -> Reals:
        """For each branch, the share of its apparent losses that are genes which were not found."""
        species, shares = self.assumptions.form(0).species, np.zeros(len(self.assumptions.species.names))
        if any(self.models[0].missing) and species.internal:
            whole = Model.of(self.models[0].stored(), [0] * len(species.leaves)).sliced(species)
            for leaf, missing in zip(species.leaves, self.models[0].missing, strict=True):
                if missing:
                    shares[leaf] = 1 - whole.none_at_the_top(leaf) / self._processes[0].none_at_the_top(leaf)
        return shares

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "_processes"}

    def __call__(self, genes: Genes, history: History) -> ExpectedEvents:
        """Sets each event's `probability`."""
        form, family = (
            self.assumptions.form(0),
            family_of(self.assumptions, genes, Limits(memory=self.memory)),
        )
        expected, sums = Expected(len(form.back), _LEAST_TERM), shared_sums()
        for process in self._processes:
            sums.start(process)
            family.take_in(sums)
            expected.add(sums)
        keys, back, draws = clade_keys(family.problem.clades), form.back, len(self.models)
        events, transfers = {}, defaultdict[Pair, float](float)
        for (clade, step, x, y), count in expected.events.items():
            events[keys[clade], step, back[x], back[y]] = count / draws
            transfers[back[x], back[y]] += count / draws if step == Step.T else 0
        _set_probabilities(history, events, transfers)
        branches = np.maximum(expected.branches / draws, 0)
        unseen = branches[:, _LOSSES] * self._merely_missing
        branches[:, _LOSSES] -= unseen
        branches[:, _COPIES] += unseen
        likely = [(*pair, count) for pair, count in sorted(transfers.items()) if count >= LEAST_TRANSFER]
        return ExpectedEvents(likely, branches[form.number])


def _set_probabilities(
    history: History, expected: Mapping[tuple[int, int, int, int], float], transfers: Mapping[Pair, float]
) -> None:
    """What is expected between two branches, but above another gene node, goes to the history's transfers."""
    events, keys, found = history.events, event_keys(history), dict[int, float]()
    between = defaultdict[Pair, list[int]](list)
    for index, (event, key) in enumerate(zip(events, keys, strict=True)):
        step, recipient = (
            Step.D if event.kind == "duplication" else Step.S if event.name else Step.SL,
            event.branch,
        )
        if event.kind == "transfer":
            moved = next(child for child in event.children if history.arrives(events[child]))
            step, recipient, key = Step.T, events[moved].branch, keys[moved]
            between[event.branch, recipient].append(index)
        found[index] = 1 if event.kind == "leaf" else expected.get((key, step, event.branch, recipient), 0)
    for pair, indices in between.items():
        rest = (transfers.get(pair, 0) - sum(found[index] for index in indices)) / len(indices)
        found |= {index: found[index] + rest for index in indices}
    for index, event in enumerate(events):
        event.probability = round(min(found[event.parent if event.kind == "loss" else index], 1.0), 4)
