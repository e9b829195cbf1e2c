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
from .clock import as_stored
from .evidence import LEAST_TERM, Traits, classify, counted_shares, likely_splits, shared_sums, weigh
from .families import Family
from .model import Model
from .process import Reals
from .updates import own_rates

LEAST_TRANSFER = 0.01
FAMILY_COLUMNS = ("log_likelihood", "duplication_rate", "transfer_rate", "loss_rate")
_LEAST_TERM, _LEAST_FLOW, _LEAST_USE = 5e-5, 1e-5, 3e-4
_FIRST_SPREAD, _ROUNDS_FOR_A_PACE = 4, 4  # A wide spread at first keeps a poor guess from lasting.
_IN, _OUT, _LOSSES, _COPIES = map(Tally._fields.index, ("transfers_in", "transfers_out", "losses", "copies"))
EventKey = tuple[int, int, int, int]  # the key of the genes below, the Step, the branch and the recipient


class ExpectedEvents(NamedTuple):
    """A family's expected transfers by donor and recipient, and its expected Tally on each branch.

    Its `rates` of duplication, transfer and loss are for a tree of height 1.
    """

    pairs: Reals
    branches: Reals
    log_likelihood: float
    rates: Reals

    @property
    def likely_transfers(self) -> list[tuple[int, int, float]]:
        """The donor, recipient and count of those that are worth a row."""
        return [
            (x, y, float(self.pairs[x, y])) for x, y in np.argwhere(self.pairs >= LEAST_TRANSFER).tolist()
        ]

    def stored(self) -> dict[str, Any]:
        transfers = [(donor, recipient, round(count, 4)) for donor, recipient, count in self.likely_transfers]
        own = {"log_likelihood": round(self.log_likelihood, 3), "rates": as_stored(self.rates)}
        return {"transfers": transfers, "branches": self.branches.round(4).tolist(), **own}


def family_fit(stored: Mapping[str, Any], root_age: float) -> dict[str, float]:
    """Return a family's cells of families.tsv, from its stored events. Results format 3 has none."""
    if "rates" not in stored:
        return {}
    rates = (float(f"{rate / (root_age or 1):.4g}") for rate in stored["rates"])
    return dict(zip(FAMILY_COLUMNS, (stored["log_likelihood"], *rates), strict=True))


def own_traits(family: Family, model: Model) -> Traits:
    """Fit one family's pace and its shares in the classes."""
    traits = Traits.first([family], model)
    if model.clock and family.first_pace:
        traits.paces[0, 1] = _FIRST_SPREAD
    traits = classify([family], traits, model)[1] if len(model.weights) > 1 else traits
    for _ in range(_ROUNDS_FOR_A_PACE if model.clock and family.first_pace else 0):
        traits = weigh([replace(family, all_trees=None)], traits, model, (), slice(0)).traits
    return traits


@dataclass(frozen=True)
class EventCounter:
    """Counts families' events under the draws of some `chains`, and under the `best` model their likelihood.

    The models are for the first canonical form of the species tree.
    """

    assumptions: Assumptions
    best: Model
    chains: Sequence[Sequence[Model]]
    memory: int
    exact_trees: bool

    @cached_property
    def _processes(self) -> list[list[list[SlicedProcess]]]:
        return [[[own.sliced() for own in model.processes] for model in chain] for chain in self.chains]

    @cached_property
    def _merely_missing(self) -> Reals:
        """For each class and branch, the share of its apparent losses that are genes which were not found."""
        species, sampling = self.best.species, self.best.sampling
        shares = np.zeros((len(self.best.weights), len(species.names)))
        for row, process in zip(shares, self.best.processes if species.internal else (), strict=False):
            whole = replace(
                process, sampling=sampling._replace(missing=(0,) * len(sampling.missing))
            ).sliced()
            incomplete = process.sliced()
            for leaf in (leaf for leaf, share in zip(species.leaves, sampling.missing, strict=True) if share):
                row[leaf] = 1 - whole.none_at_the_top(leaf) / incomplete.none_at_the_top(leaf)
        return shares

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "_processes"}

    def _branches(self, expected: Expected, pairs: Reals, shares: Reals) -> Reals:
        branches: Reals = np.maximum(expected.branches, 0)
        branches[:, _IN], branches[:, _OUT] = pairs.sum(axis=0), pairs.sum(axis=1)
        branches[UNKNOWN_DONOR, _OUT] = 0
        unseen = branches[:, _LOSSES] * (shares @ self._merely_missing)
        branches[:, _LOSSES] -= unseen
        branches[:, _COPIES] += unseen
        return branches

    def _prepared(self, genes: Genes) -> tuple[Family, Traits]:
        """Return the family with the splits that matter, and its traits under the best model."""
        family = Family.of(self.assumptions, genes, Limits(memory=self.memory), self.exact_trees)
        family = family.with_lengths(genes) if self.best.clock else family
        traits = own_traits(family, self.best)
        if family.all_trees:
            family = family.only(likely_splits([family], traits, [self.best], _LEAST_USE)[0])
        return family, traits

    def _expected(self, family: Family, traits: Traits) -> Expected:
        """Average over the draws. Each chain has its own classes."""
        draws, sums = sum(map(len, self.chains)), shared_sums()
        expected = Expected(len(self.best.species.names), _LEAST_TERM / draws, _LEAST_FLOW / draws)
        for models, processes in zip(self.chains, self._processes, strict=True):
            weights = counted_shares(classify([family], traits, models[0])[1].shares[0]) / draws
            for model, classes in zip(models, processes, strict=True):
                weighted = family.under(model, traits.pace(0))
                for own in np.flatnonzero(weights).tolist():
                    sums.start(classes[own], LEAST_TERM / draws)
                    weighted.fill(sums)
                    sums.tally(weights[own])
                    expected.add(sums)
        return expected

    def __call__(self, genes: Genes, history: History) -> ExpectedEvents:
        """Return the counts on the user's tree, and give the events of `history` their probabilities."""
        form, (family, traits) = self.assumptions.form(0), self._prepared(genes)
        evidence, (log_likelihood,), traits = weigh(
            [family], classify([family], traits, self.best)[1], self.best
        )
        expected, shares = self._expected(family, traits), traits.shares[0]
        keys, back = clade_keys(family.problem.clades), form.back
        events = {(keys[u], step, back[x], back[y]): n for (u, step, x, y), n in expected.events.items()}
        pairs = np.maximum(expected.pairs, 0)
        found = ExpectedEvents(
            pairs[np.ix_(form.number, form.number)],
            self._branches(expected, pairs, shares)[form.number],
            float(log_likelihood),
            own_rates(self.best, evidence.counts),
        )
        _set_probabilities(history, events, found.pairs)
        _mark_unknown_sources(history, found.pairs, expected.origin_outside)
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
