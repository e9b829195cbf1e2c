"""What is expected of one family: its events, its genes' ancestry, and its likeliest history."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from math import inf
from random import Random
from typing import Any, NamedTuple

import numpy as np

from ..exact.engine import solve_family
from ..exact.graphs import Assumptions
from ..exact.problem import Limits, Problem
from ..exact.settings import Settings
from ..kernels.drawn_histories import Drawn
from ..kernels.expected_events import Expected
from ..kernels.sliced_process import SlicedProcess
from ..model.answers.ancestry import Ancestry
from ..model.answers.lengths import set_lengths
from ..model.answers.relations import Block, leaves_of
from ..model.answers.transfers import Transfers, entries_of, renumbered
from ..model.errors import InvalidHistory
from ..model.genes import Genes, GeneTree
from ..model.history import History, ages_of_ranking
from ..model.known_dates import Dates
from ..model.sample import clade_keys
from ..model.tallies import UNKNOWN_DONOR, Tally
from .clock import GUESSED_SPREAD, Pace
from .evidence import LEAST_TERM, Traits, classify, counted_shares, likely_splits, shared_sums, weigh
from .families import Family
from .histories import history_of, set_probabilities
from .model import Model, as_stored
from .orthologs import relation_blocks
from .parameters import CLASS_FACTOR_OF
from .posterior import improved_paces
from .process import RATES, Counts, EventType, Reals

LEAST_TRANSFER = 0.01
FAMILY_COLUMNS = ("log_likelihood", "duplication_rate", "transfer_rate", "loss_rate")
_LEAST_TERM = 5e-5
_LEAST_FIRST_USE, _LEAST_USE = 3e-5, 3e-4  # of a split, before the family's pace is fitted and after
_QUANTUM_A_NODE, _QUANTA = 2e-7, (5e-5, 2e-3)
# A family has one pair of branches, and one gene of a kept history, for so many bytes of the memory.
_BYTES_A_PAIR, _BYTES_A_DRAWN_GENE = 1_000, 2_000
_ROUNDS_FOR_A_PACE, _LEAST_COPIES = 3, 0.05
_EVENTS_OF_A_CLASS = 2  # A family's rate has a gamma prior worth so many events, at the rate of its class.
_HISTORIES_COUNTED, _HISTORIES_JOINED = 400, 150  # over all datings; and under the best, for the likeliest
_IN, _OUT, _LOSSES, _COPIES = map(Tally._fields.index, ("transfers_in", "transfers_out", "losses", "copies"))


class ExpectedEvents(NamedTuple):
    """A family's expected transfers by donor and recipient, and its expected Tally on each branch.

    `present` is the probability of a copy at each node, and `replacements` are the arrivals on each branch
    that a loss there balances. Of the copies at a branch's end, so many were `acquired` on it. Its `rates` of
    duplication, transfer and loss are for a tree of height 1. The `drawn` histories each fit a dating of
    their own.
    """

    pairs: Transfers
    branches: Reals
    present: Reals
    replacements: Reals
    acquired: Reals
    log_likelihood: float
    rates: Reals
    genes: list[Ancestry]
    relations: list[Block]  # for the genes in the order of the likeliest history
    likeliest: History
    drawn: list[History]

    @property
    def likely_transfers(self) -> list[tuple[int, int, float]]:
        """The donor, recipient and count of those that are worth a row."""
        return entries_of(self.pairs, LEAST_TRANSFER)

    def stored(self) -> dict[str, Any]:
        return {
            "transfers": [
                (donor, recipient, round(count, 4)) for donor, recipient, count in self.likely_transfers
            ],
            "branches": self.branches.round(4).tolist(),
            "present": self.present.round(4).tolist(),
            "replacements": self.replacements.round(4).tolist(),
            "acquired": self.acquired.round(4).tolist(),
            "relations": self.relations,
            "log_likelihood": round(self.log_likelihood, 3),
            "rates": as_stored(self.rates),
        }


def family_fit(stored: Mapping[str, Any], root_age: float) -> dict[str, float]:
    """Return a family's cells of families.tsv, from its stored events."""
    rates = (float(f"{rate / (root_age or 1):.4g}") for rate in stored["rates"])
    return dict(zip(FAMILY_COLUMNS, (stored["log_likelihood"], *rates), strict=True))


def family_verticality(stored: Mapping[str, Any]) -> float | None:
    """Return that over all branches below the root. Earlier formats did not count it."""
    copies = sum(row[_COPIES] for row in stored["branches"][1:])
    return verticality(copies, sum(stored["acquired"][1:])) if "acquired" in stored else None


def family_rates(model: Model, counts: Sequence[Counts]) -> Reals:
    """Return one family's rates of duplication, transfer and loss, shrunk towards those of its classes.

    A copy that leaves the tree counts as a transfer by its chance to come back before it dies.
    """
    classes = zip(model.processes, counts, strict=True)
    events = [process.events(of_class) for process, of_class in classes if of_class.families]
    by_type = np.sum([of_class.by_slice[:, :RATES] for of_class in events], axis=(0, 1))
    replacing = np.sum([of_class.replacing for of_class in events], axis=0)
    by_type[[EventType.SEND, EventType.LOSE]] += -replacing, replacing
    counted, predicted = np.maximum(CLASS_FACTOR_OF @ by_type, 0).T + _EVENTS_OF_A_CLASS
    rates = np.array([of_class.families for of_class in counts]) @ model.mean_rates
    comes_back = rates[EventType.ENTER] / max(rates[EventType.ENTER] + rates[EventType.DIE], 1e-300)
    transfers = rates[EventType.SEND] + rates[EventType.LEAVE] * comes_back
    return np.asarray([rates[EventType.DUPLICATE], transfers, rates[EventType.LOSE]] * counted / predicted)


def _classified(family: Family, paces: Reals, model: Model) -> Traits:
    if len(model.weights) == 1:
        return Traits(np.ones((1, 1)), paces)
    return Traits(classify([replace(family, all_trees=None)], paces, model)[1], paces)


def _first_traits(family: Family, model: Model) -> Traits:
    log_rate = family.first_pace.log_rate if family.first_pace else 0
    return _classified(family, np.array([(log_rate, GUESSED_SPREAD)], float), model)


def _narrowed(family: Family, model: Model, traits: Traits, least_use: float) -> Family:
    if not family.all_trees:
        return family
    return family.only(likely_splits([family], [model], least_use, traits=traits)[0])


def _fitted_traits(family: Family, model: Model, traits: Traits) -> Traits:
    """Fit one family's pace and its shares in the classes."""
    for _ in range(_ROUNDS_FOR_A_PACE):
        evidence, _, shares = weigh([replace(family, all_trees=None)], traits, model, (), False)
        assert evidence.splits
        traits = Traits(shares, improved_paces(model, traits.paces, evidence.splits))
    return traits


def _dealt(count: int, weights: Reals, random: Random) -> list[int]:
    """Deal a count in proportion to the weights, so that each part is right on average."""
    ends = np.floor(np.cumsum(weights) / weights.sum() * count + 1e-9 + 0.999999 * random.random())
    return np.diff(ends, prepend=0).astype(int).tolist()  # type: ignore[no-any-return]


def _replacements(drawn: Drawn, branches: Reals) -> Reals:
    """Return their mean in the drawn histories, which chance must not lift above the exact counts."""
    return np.asarray(np.minimum(drawn.replacements / drawn.count, branches[:, [_IN, _LOSSES]].min(axis=1)))


def _acquired(drawn: Drawn, branches: Reals) -> Reals:
    return np.asarray(np.minimum(drawn.acquired / drawn.count, branches[:, _COPIES]))


def verticality(copies: float, acquired: float) -> float | None:
    """Return the share that was inherited, if there are copies to speak of."""
    return round(max(1 - acquired / copies, 0), 4) if copies >= _LEAST_COPIES else None


def _star(homes: Sequence[int]) -> GeneTree:
    """Return a tree of unknown shape, with a gene in each of these species."""
    if len(homes) == 1:
        return GeneTree([-1], ["0"], list(homes), rooted=True)
    return GeneTree([-1, *[0] * len(homes)], ["", *map(str, range(len(homes)))], [-1, *homes], rooted=True)


class _Term(NamedTuple):
    """One class of one model, and its weight for a family."""

    model: Model
    process: SlicedProcess
    weight: float


def _terms_of(models: Sequence[Model], traits: Traits, weight: float = 1) -> list[_Term]:
    """Deal the classes out to the models, so that each of both has its weight in the fewest terms."""
    ends_of_classes, ends_of_models = (
        np.cumsum(counted_shares(traits.shares[0])).round(9),
        (np.arange(1, len(models) + 1) / len(models)).round(9),
    )
    terms = []
    for start, end in pairwise(np.unique([0, *ends_of_classes, *ends_of_models]).tolist()):
        model = models[ends_of_models.searchsorted(end)]
        process = model.processes[ends_of_classes.searchsorted(end)]
        terms.append(_Term(model, process.sliced, weight * (end - start)))
    return terms


@dataclass(frozen=True)
class EventCounter:
    """Counts families' events under the draws of some `chains`, and under the `best` model their likelihood.

    The models are for the first canonical form of the species tree. `dates` has the best one's ages, for the
    user's tree. So many `histories` of each family are drawn for the user.
    """

    assumptions: Assumptions
    best: Model
    chains: Sequence[Sequence[Model]]
    dates: Dates
    memory: int
    exact_trees: bool
    seed: int = 1
    histories: int = 0

    @cached_property
    def _merely_missing(self) -> Reals:
        """For each class and branch, the share of its apparent losses that are genes which were not found."""
        species, sampling = self.best.species, self.best.sampling
        shares = np.zeros((len(self.best.weights), len(species.names)))
        leaves = [leaf for leaf, share in zip(species.leaves, sampling.missing, strict=True) if share]
        complete = sampling._replace(missing=(0,) * len(sampling.missing))
        for row, process in zip(shares, self.best.processes if species.internal else (), strict=False):
            whole = replace(process, sampling=complete).sliced.none_at_the_top()
            row[leaves] = 1 - whole[leaves] / process.sliced.none_at_the_top()[leaves]
        return shares

    def _branches(self, expected: Expected, pairs: Transfers, shares: Reals) -> Reals:
        branches: Reals = np.maximum(expected.branches, 0)
        branches[:, _IN], branches[:, _OUT] = pairs.sum(axis=0), pairs.sum(axis=1)
        branches[UNKNOWN_DONOR, _OUT] = 0
        unseen = branches[:, _LOSSES] * (shares @ self._merely_missing)
        branches[:, _LOSSES] -= unseen
        branches[:, _COPIES] += unseen
        return np.maximum(branches, 0)

    def _prepared(self, genes: Genes, given: Problem | None) -> tuple[Family, Traits]:
        """Return the family with the splits that matter, and its traits under the best model."""
        shared_sums.cache_clear()  # The last family's tables and this one's graph need not be held at once.
        family = Family.of(
            self.assumptions,
            genes,
            Limits(memory=self.memory),
            self.exact_trees,
            self.best.is_vertical,
            given,
        )
        family = family.with_lengths(genes) if self.best.clock else family
        traits = _first_traits(family, self.best)
        if family.first_pace:
            family = _narrowed(family, self.best, traits, _LEAST_FIRST_USE)
            traits = _fitted_traits(family, self.best, traits)
        return _narrowed(family, self.best, traits, _LEAST_USE), traits

    def _terms(self, family: Family, traits: Traits) -> list[_Term]:
        """Return what is to be averaged. Each chain has its own classes."""
        terms, draws = [], sum(map(len, self.chains))
        for models in self.chains:
            of_chain = _classified(family, traits.paces, models[0])
            terms += _terms_of(models, of_chain, len(models) / draws)
        return terms

    def _filled(
        self, family: Family, traits: Traits, terms: Sequence[_Term], count: int, random: Random
    ) -> Iterator[tuple[_Term, int]]:
        """Make the pass up for each term in turn, and yield it with its part of so many histories."""
        sums, counts = shared_sums(), _dealt(count, np.array([term.weight for term in terms]), random)
        for term, histories in zip(terms, counts, strict=True):
            sums.start(term.process, LEAST_TERM * term.weight)
            family.under(term.model, Pace(*traits.paces[0])).fill(sums)
            yield term, histories

    def _quantum(self, family: Family) -> float:
        """Return what small shares of transfers are rounded to, lest they touch all pairs of branches."""
        nodes, most_pairs = len(self.best.species.names), self.memory / _BYTES_A_PAIR
        to_fit = family.problem.clades.size / most_pairs * (nodes**2 > most_pairs)
        return max(float(np.clip(_QUANTUM_A_NODE * nodes, *_QUANTA)), to_fit)

    def _counted(
        self, family: Family, traits: Traits, terms: Sequence[_Term], count: int, random: Random
    ) -> tuple[Expected, Drawn]:
        nodes, sums = len(self.best.species.names), shared_sums()
        draws, quantum = len({id(term.model) for term in terms}), self._quantum(family)
        expected, drawn = Expected(nodes, _LEAST_TERM / draws, quantum), Drawn(nodes, random.getrandbits(64))
        for term, histories in self._filled(family, traits, terms, count, random):
            drawn.draw(sums, histories)
            sums.tally(term.weight)
            expected.add(sums)
        return expected, drawn

    def _kept(
        self, family: Family, traits: Traits, terms: Sequence[_Term], count: int, random: Random
    ) -> tuple[Drawn, list[Model]]:
        """Draw histories to keep, and return the model of each."""
        drawn, models = Drawn(len(self.best.species.names), random.getrandbits(64)), list[Model]()
        for term, histories in self._filled(family, traits, terms, count, random):
            drawn.draw(shared_sums(), histories, True)
            models += [term.model] * histories
        return drawn, models

    def _likeliest(
        self, family: Family, traits: Traits, expected: Expected, random: Random
    ) -> History | None:
        """Return it on the canonical tree; or None, if ties among the user's ages rule it out."""
        count = min(_HISTORIES_JOINED, self.memory // (_BYTES_A_DRAWN_GENE * family.problem.clades.size) + 1)
        drawn, _ = self._kept(family, traits, _terms_of([self.best], traits), count, random)
        assert self.dates.ages is not None
        ages = tuple(self.dates.ages[node] for node in self.assumptions.form(0).back)
        with suppress(*[InvalidHistory] * (len(set(ages)) <= len(self.best.ranking))):
            dates = Dates.fixed(ages, self.dates.ranks_only)
            return history_of(self.best.species, family.problem.clades, drawn.likeliest(expected), dates)
        return None

    def _cheapest(self, genes: Genes) -> History:
        """Return a history that fits any dating that it is given, ties included."""
        settings = Settings(time_limit=inf, memory=self.memory)
        return solve_family(replace(self.assumptions, dates=self.dates), genes, settings).history

    def _drawn(self, family: Family, traits: Traits, terms: Sequence[_Term], random: Random) -> list[History]:
        drawn, models = self._kept(family, traits, terms, self.histories, random)
        datings = (Dates.fixed(ages_of_ranking(model.ranking), True) for model in models)
        found = [
            history_of(self.best.species, family.problem.clades, drawn.history(n), dates)
            for n, dates in enumerate(datings)
        ]
        return random.sample(found, len(found))

    def _ancestries(self, family: Family, drawn: Drawn, names: Sequence[str]) -> list[Ancestry]:
        clades, back = family.problem.clades, self.assumptions.form(0).back
        found = {name: Ancestry(name, back[leaf], 1, new=0) for name, leaf in clades.genes.items()}
        newcomers = drawn.newcomers
        for (clade, donor, recipient), count in sorted(
            drawn.last_transfers.items(), key=lambda item: (item[1], item[0])
        ):
            before, share = found[clades.names[clade]], count / drawn.count
            found[before.gene] = before._replace(
                vertical=max(before.vertical - share, 0),
                donor=back[donor],
                recipient=back[recipient],
                probability=share,
                new=newcomers.get(clade, 0) / drawn.count,
            )
        return [found[name] for name in names]

    def __call__(self, genes: Genes, given: Problem | None = None) -> ExpectedEvents:
        """Return all on the user's tree. `given` is that of the Family, if the fit has kept it."""
        form, (family, traits) = self.assumptions.form(0), self._prepared(genes, given)
        random, names = Random(f"{self.seed} {family.problem.salt}"), genes.gene_names
        evidence, (log_likelihood,), shares = weigh([family], traits, self.best)
        traits = traits._replace(shares=shares)
        terms = self._terms(family, traits)
        expected, drawn = self._counted(family, traits, terms, _HISTORIES_COUNTED, random)
        clade_of = {key: clade for clade, key in enumerate(clade_keys(family.problem.clades))}

        def events(key: int, step: int, x: int, y: int) -> float:
            return (
                expected.event(clade_of[key], step, form.number[x], form.number[y]) if key in clade_of else 0
            )

        branches = self._branches(expected, pairs := expected.pairs, traits.shares[0])
        pairs = renumbered(pairs, form.back)
        found = self._likeliest(family, traits, expected, random)
        likeliest = form.history_back(found, names) if found else self._cheapest(genes)
        likeliest.is_estimated = True
        set_probabilities(likeliest, events, pairs)
        set_lengths(likeliest, genes)
        in_order = [likeliest.events[leaf].name for leaf in leaves_of(likeliest)]
        for_the_user = self._drawn(family, traits, terms, random) if self.histories else []
        return ExpectedEvents(
            pairs,
            branches[form.number],
            np.clip(branches[:, _COPIES] - drawn.further_copies / drawn.count, 0, 1)[form.number],
            _replacements(drawn, branches)[form.number],
            _acquired(drawn, branches)[form.number],
            float(log_likelihood),
            family_rates(self.best, evidence.counts),
            self._ancestries(family, drawn, names),
            relation_blocks(family.under(self.best, Pace(*traits.paces[0])), self.best, drawn, in_order),
            likeliest,
            [form.history_back(history, names) for history in for_the_user],
        )

    def of_small_families(self, families: Sequence[tuple[tuple[int, ...], int]]) -> Reals:
        """Return each branch's Tally, replacements and acquired copies, in families of these species.

        They are counted under the best model alone.
        """
        total = np.zeros((len(self.best.species.names), len(Tally._fields) + 2))
        for homes, count in families:
            family = Family.of(self.assumptions, _star(homes), Limits(), True)
            traits = _first_traits(family, self.best)
            terms = _terms_of([self.best], traits)
            expected, drawn = self._counted(family, traits, terms, _HISTORIES_COUNTED, Random(repr(homes)))
            branches = self._branches(expected, expected.pairs, traits.shares[0])
            total += count * np.column_stack(
                [branches, _replacements(drawn, branches), _acquired(drawn, branches)]
            )
        return total[self.assumptions.form(0).number]
