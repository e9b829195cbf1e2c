"""One family's expected events, and the probability of each event of a history, over several datings."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..exact.graphs import Assumptions
from ..exact.problem import Limits
from ..kernels.sums import Expected, SlicedProcess
from ..model.genes import Genes
from ..model.history import History, Step
from ..model.sample import clade_keys, event_keys
from ..model.tallies import UNKNOWN_DONOR, Tally
from .families import Family, likely_splits, shared_sums
from .process import Model, Reals

LEAST_TRANSFER = 0.01
_LEAST_TERM, _LEAST_FLOW, _LEAST_USE = 2e-5, 1e-6, 3e-4
_IN, _OUT, _LOSSES, _COPIES = map(Tally._fields.index, ("transfers_in", "transfers_out", "losses", "copies"))
EventKey = tuple[int, int, int, int]  # the key of the genes below, the Step, the branch and the recipient


class ExpectedEvents(NamedTuple):
    """A family's expected transfers by donor and recipient, and its expected Tally on each branch."""

    pairs: Reals
    branches: Reals

    @property
    def likely_transfers(self) -> list[tuple[int, int, float]]:
        """The donor, recipient and count of those that are worth a row."""
        return [
            (x, y, float(self.pairs[x, y])) for x, y in np.argwhere(self.pairs >= LEAST_TRANSFER).tolist()
        ]

    def stored(self) -> dict[str, Any]:
        transfers = [(donor, recipient, round(count, 4)) for donor, recipient, count in self.likely_transfers]
        return {"transfers": transfers, "branches": self.branches.round(4).tolist()}


@dataclass(frozen=True)
class EventCounter:
    """Counts families' events under `models`, which are for the first canonical form of the species tree."""

    assumptions: Assumptions
    models: Sequence[Model]
    memory: int
    exact_trees: bool

    @cached_property
    def _processes(self) -> list[SlicedProcess]:
        return [model.sliced(self.assumptions.form(0).species) for model in self.models]

    @cached_property
    def _merely_missing(self) -> Reals:
        """For each branch, the share of its apparent losses that are genes which were not found."""
        species, model = self.assumptions.form(0).species, self.models[0]
        shares, missing = np.zeros(len(species.names)), model.sampling.missing
        if any(missing) and species.internal:
            whole = replace(model, sampling=model.sampling._replace(missing=(0,) * len(missing))).sliced(
                species
            )
            for leaf in (leaf for leaf, share in zip(species.leaves, missing, strict=True) if share):
                shares[leaf] = 1 - whole.none_at_the_top(leaf) / self._processes[0].none_at_the_top(leaf)
        return shares

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "_processes"}

    def _branches(self, expected: Expected, pairs: Reals) -> Reals:
        branches: Reals = np.maximum(expected.branches / len(self.models), 0)
        branches[:, _IN], branches[:, _OUT] = pairs.sum(axis=0), pairs.sum(axis=1)
        branches[UNKNOWN_DONOR, _OUT] = 0
        unseen = branches[:, _LOSSES] * self._merely_missing
        branches[:, _LOSSES] -= unseen
        branches[:, _COPIES] += unseen
        return branches

    def __call__(self, genes: Genes, history: History) -> ExpectedEvents:
        """Return the counts on the user's tree, and give the events of `history` their probabilities."""
        form = self.assumptions.form(0)
        family = Family.of(self.assumptions, genes, Limits(memory=self.memory), self.exact_trees)
        if family.all_trees and len(self.models) > 2:
            family = family.only(likely_splits([family], [self.models[0], self.models[-1]], _LEAST_USE)[0])
        expected, sums = Expected(len(form.back), _LEAST_TERM, _LEAST_FLOW), shared_sums()
        for process, model in zip(self._processes, self.models, strict=True):
            sums.start(process)
            family.take_in(sums, model)
            expected.add(sums)
        keys, back, draws = clade_keys(family.problem.clades), form.back, len(self.models)
        events = {
            (keys[u], step, back[x], back[y]): n / draws for (u, step, x, y), n in expected.events.items()
        }
        pairs = np.maximum(expected.pairs / draws, 0)
        found = ExpectedEvents(
            pairs[np.ix_(form.number, form.number)], self._branches(expected, pairs)[form.number]
        )
        _set_probabilities(history, events, found.pairs)
        _mark_unknown_sources(history, found.pairs, expected.origin_outside / draws)
        return found


def _set_probabilities(history: History, expected: Mapping[EventKey, float], pairs: Reals) -> None:
    """Set each event's probability.

    What is expected between two branches, but above another gene node, goes to the history's transfers too.
    """
    events, keys, found = history.events, event_keys(history), dict[int, float]()
    between = defaultdict[tuple[int, int], list[int]](list)
    for index, (event, key) in enumerate(zip(events, keys, strict=True)):
        step, recipient = Step.S if event.name else Step.SL, event.branch
        if event.kind == "duplication":
            step = Step.D
        elif event.kind == "transfer":
            moved = next(child for child in event.children if history.arrives(events[child]))
            step, recipient, key = Step.T, events[moved].branch, keys[moved]
            between[event.branch, recipient].append(index)
        found[index] = 1 if event.kind == "leaf" else expected.get((key, step, event.branch, recipient), 0)
    for pair, indices in between.items():
        rest = (float(pairs[pair]) - sum(found[index] for index in indices)) / len(indices)
        found |= {index: found[index] + max(rest, 0) for index in indices}
    for index, event in enumerate(events):
        event.probability = round(min(found[event.parent if event.kind == "loss" else index], 1.0), 4)


def _mark_unknown_sources(history: History, pairs: Reals, origin_outside: float) -> None:
    """Give the origin and each arrival the probability that the gene came there from an unknown source."""
    arrivals = defaultdict(list)
    for _, arrival in history.transfers():
        arrivals[arrival.branch].append(arrival)
    for branch, events in arrivals.items():
        for event in events:
            event.from_unknown = round(min(float(pairs[UNKNOWN_DONOR, branch]) / len(events), 1.0), 4)
    history.events[0].from_unknown = round(min(max(origin_outside, 0.0), 1.0), 4)
