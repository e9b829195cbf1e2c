"""The weights of a family's trees, and what its histories say about their error."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from math import log
from typing import NamedTuple

import numpy as np

from ..exact.nearby_trees import NearbyTrees
from ..kernels.tree_weights import covariance_of_terms, split_shares, summed_terms, weighted_terms
from ..model.clades import Clades, Numbers
from ..model.doubt import TERMS, Branches
from ..model.genes import GeneTree
from ..model.sample import Sample, clade_keys
from .process import Reals

_POWER, _ROOT = TERMS["sample_power"], TERMS["with_root"]
# A sorted split breaks m branches with the chance 2^-m, in one of about 2^m ways. The 2 is as in `base`.
_SORTED = log(2 / 4)


@dataclass(frozen=True)
class WeightedGraph:
    """A graph in which a split's log-weight is its `base` plus its `terms` times the coefficients.

    `terms` has only the `columns` that are not all 0. A tree keeps as many of the input's `branches` as
    `keeps` adds up to over its splits. Where lineages may sort out of step, a split has the number of
    branches that it has `broken`, and then their terms.
    """

    clades: Clades
    base: Reals
    terms: Numbers
    columns: Numbers
    keeps: Numbers
    branches: int
    broken: Numbers | None = None

    @classmethod
    def fixed(cls, clades: Clades, log_weights: Reals) -> "WeightedGraph":
        nothing = np.zeros((len(log_weights), 0), np.float32)
        return cls(clades, log_weights, nothing, np.zeros(0, int), np.zeros(len(log_weights), np.int8), 0)

    @classmethod
    def of_nearby_trees(cls, nearby: NearbyTrees) -> "WeightedGraph":
        """Weigh a tree by 2(1 - q)/q for each branch of the input that it keeps, where q is its doubt."""
        terms = nearby.branches.terms
        columns, keeps = np.flatnonzero(terms.any(axis=0)), nearby.summed(np.ones(len(terms), np.int8))
        each = nearby.summed(-terms[:, columns]).astype(np.float32, order="C")
        return cls(nearby.clades, keeps * log(2), each, columns, keeps.astype(np.int8), len(terms))

    def with_sorting(self, nearby: NearbyTrees) -> "WeightedGraph":
        """At the root, a broken branch cannot be told from a wrong root."""
        own = np.column_stack([self.keeps, self.terms]).astype(float)
        broken = nearby.broken(own).astype(np.float32, order="C")
        broken[self.clades.first_split[-2] :] = 0
        return replace(self, broken=broken)

    @classmethod
    def of_sample(cls, nearby: NearbyTrees, sample: Sample) -> "WeightedGraph":
        """Weigh a tree by a power of its probability. `nearby` adds the trees near the most probable one."""
        graph = cls.of_nearby_trees(nearby)
        terms, columns = (
            np.column_stack([*sample.log_shares(nearby.clades), graph.keeps]),
            np.arange(_POWER, _ROOT),
        )
        return replace(
            graph, base=np.zeros(len(terms)), terms=terms.astype(np.float32, order="C"), columns=columns
        )

    def favouring_root(self, genes: GeneTree) -> "WeightedGraph":
        """Give the rooting of `genes` the fitted odds against all others together."""
        (first, left, right, *_), keys = self.clades.arrays, np.array(clade_keys(self.clades), np.uint64)
        side = np.uint64(Branches.of(genes).keys[1])
        is_given = (np.arange(len(left)) >= first[-2]) & ((keys[left] == side) | (keys[right] == side))
        return replace(
            self,
            base=self.base + is_given * log(2 * self.clades.size - 4),
            terms=np.column_stack([self.terms, is_given]).astype(np.float32, order="C"),
            columns=np.append(self.columns, _ROOT),
        )

    @property
    def has_given_root(self) -> Numbers:
        """Marks the split at the given root, if there is one."""
        return np.asarray(self.terms[:, self.columns == _ROOT].any(axis=1))

    @property
    def bytes_of_terms(self) -> int:
        return self.terms.nbytes + (0 if self.broken is None else self.broken.nbytes)

    def log_weights(self, coefficients: Reals) -> Reals:
        return weighted_terms(self.base, self.terms, coefficients[self.columns])

    def sorted_weights(self, coefficients: Reals) -> tuple[Reals, Reals | None]:
        """Return the log-weights with what sorting may add to them, and the shares that are plain.

        A split that is sorted out of step keeps the weight of the branches that it breaks, which are right.
        """
        plain = self.log_weights(coefficients)
        if self.broken is None:
            return plain, None
        gains = weighted_terms(
            np.zeros(len(plain)), self.broken, np.append(_SORTED, coefficients[self.columns])
        )
        added = np.where(self.broken[:, 0] > 0, np.logaddexp(gains, 0), 0)
        return plain + added, np.exp(-added)

    def given_splits(self) -> Numbers:
        """Mark the splits of the trees that keep all of the input's branches, and any given root."""
        marks: Numbers = split_shares(self.clades, 100.0 * (self.keeps + self.has_given_root))[1] > 1e-20
        return marks

    def only(self, kept: Numbers) -> "WeightedGraph":
        parts = self.base[kept], self.terms[kept], self.columns, self.keeps[kept]
        broken = None if self.broken is None else self.broken[kept]
        return WeightedGraph(self.clades.only(kept), *parts, self.branches, broken)

    @cached_property
    def _log_rootings(self) -> float:
        """Rootings are summed over, and not averaged, as they are for a tree that is taken as it is."""
        has_rootings = _ROOT not in self.columns and len(self.clades.splits(self.clades.root)) > 1
        return log(2 * self.clades.size - 3) if has_rootings else 0

    def normalised(
        self, coefficients: Reals, with_curvature: bool = True
    ) -> tuple[float, Reals, Reals | None]:
        """Return the logarithm of the trees' total weight, and its first and second slopes by `columns`."""
        log_total, shares = split_shares(self.clades, self.log_weights(coefficients))
        curvature = covariance_of_terms(self.clades, self.terms, shares) if with_curvature else None
        return log_total - self._log_rootings, summed_terms(self.terms, shares), curvature


class ErrorCounts(NamedTuple):
    """What families say about the coefficients.

    `slope` is that of their log-likelihood, and `curvature` that of their trees' total weights. Of the
    input's `branches`, so many are expected to be `wrong`. The curvature is for the `curved` ones alone.
    """

    slope: Reals
    curvature: Reals
    wrong: float
    branches: int
    curved: int

    @classmethod
    def of(cls, families: Iterable[tuple[WeightedGraph, Reals, Reals, Reals, Reals | None]]) -> "ErrorCounts":
        """Each family has its graph, its splits' uses and sorted uses, and the slopes from `normalised`."""
        slope, curvatures, wrong, branches, curved = (
            np.zeros(len(TERMS)),
            np.zeros((len(TERMS),) * 2),
            0.0,
            0,
            0,
        )
        for graph, uses, sorted_uses, means, curvature in families:
            uses = uses * ((graph.clades.size - 1) / uses.sum())  # for the terms that the sums left out
            slope[graph.columns] += summed_terms(graph.terms, uses) - means
            excused = np.zeros(1) if graph.broken is None else summed_terms(graph.broken, sorted_uses)
            slope[graph.columns[: len(excused) - 1]] += excused[1:]
            wrong += max(graph.branches - float((uses * graph.keeps).sum() + excused[0]), 0)
            branches += graph.branches
            if curvature is not None:
                curvatures[graph.columns[:, None], graph.columns] += curvature
                curved += graph.branches
        return cls(slope, curvatures, wrong, branches, curved)

    @property
    def whole_curvature(self) -> Reals:
        return self.curvature * self.branches / max(self.curved, 1)

    def plus(self, other: "ErrorCounts") -> "ErrorCounts":
        return ErrorCounts(*(a + b for a, b in zip(self, other, strict=True)))  # type: ignore[operator]
