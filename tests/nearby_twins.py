"""The trees near a gene tree, found by listing all trees of its genes."""

from itertools import combinations
from math import exp, log

from helpers import random_newick
from twins import as_newick, clades_of, genes_of, nested, trees_from

ROOT = "the side of a given root"


class Nearby:
    """A random tree with supports, as `newick`. `trees` has each nearby one, with the branches it keeps."""

    def __init__(self, genes, random, is_rooted):
        self.tree, self.is_rooted = nested(random_newick(genes, random)), is_rooted
        self.everyone = frozenset([*genes, *[ROOT] * is_rooted])
        inner = sorted((c for c in clades_of(self.tree) if 1 < len(c) < len(genes)), key=sorted)
        self.supports = {self.branch(clade): random.choice((20, 55, 70, 95, 100)) for clade in inner}
        fixed = {self.branch(genes_of(side)) for side in self.tree} if is_rooted else set()
        self.doubts = {
            branch: 1 / (1 + exp(-0.6 - 1.5 * log(1.01 - support / 100)))
            for branch, support in self.supports.items()
            if branch not in fixed and min(map(len, branch)) > 1
        }
        self.newick = self._written(self.tree) + ";"
        listed = list(trees_from(frozenset(genes), lambda *_: True))
        given = {self.branch(clade) for clade in clades_of(self.tree)}
        forks = next(
            self._forks(splits) for tree, splits in listed if clades_of(tree) == clades_of(self.tree)
        )
        runs, allowed = [set(), *self._runs(forks)], set()
        for tree, splits in listed:
            if given - {self.branch(clade) for clade in clades_of(tree)} in runs:
                allowed |= self._forks(splits)
        self.trees = {
            as_newick(tree) + ";": self.doubts.keys() & {self.branch(clade) for clade in clades_of(tree)}
            for tree, splits in listed
            if self._forks(splits) <= allowed
        }

    def branch(self, clade):
        return frozenset([clade, self.everyone - clade])

    def _written(self, tree):
        if isinstance(tree, str):
            return tree
        return f"({','.join(map(self._written, tree))}){self.supports.get(self.branch(genes_of(tree)), '')}"

    def _forks(self, splits):
        return {frozenset([a, b, self.everyone - a - b]) for a, b in splits if a | b != self.everyone}

    def _runs(self, forks):
        """Each branch, and each two or three doubtful ones that hang together."""
        yield from ({branch} for branch in self.doubts)
        around = [{self.branch(side) for side in fork} for fork in forks]
        for size in (2, 3):
            for run in combinations([branch for branch, q in self.doubts.items() if q >= 0.03], size):
                if sum(any({a, b} <= fork for fork in around) for a, b in combinations(run, 2)) >= size - 1:
                    yield set(run)

    def odds(self, branch):
        return 2 * (1 - self.doubts[branch]) / self.doubts[branch]


def random_study(random, most_genes):
    names = [f"S{i}" for i in range(random.randint(3, 5))]
    genes = [f"{random.choice(names)}_{i}" for i in range(random.randint(4, most_genes))]
    return random_newick(names, random), genes
