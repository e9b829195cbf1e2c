"""A smaller species tree for one family, which gives histories and a lower bound for the whole tree."""

from dataclasses import dataclass, replace

from ..model.history import History
from ..model.species import SpeciesTree
from .problem import Problem


@dataclass(frozen=True)
class Pruned:
    """A problem on fewer species.

    Each largest clade of species without a gene of the family is one leaf in `problem`. Its histories hold on
    the whole tree at the same cost, with the nodes of those clades dated last. The whole tree may have
    cheaper ones, but none below the bounds of `relaxed`.
    """

    whole: SpeciesTree
    problem: Problem
    nodes: list[int]  # of the whole tree, for each of the pruned one

    @classmethod
    def of(cls, problem: Problem) -> "Pruned":
        """Fold the species tree of a problem without dates."""
        species, nodes = problem.species.folded(leaf for leaf in problem.clades.species if leaf >= 0)
        clades = problem.clades.renumbered({old: new for new, old in enumerate(nodes)})
        return cls(problem.species, replace(problem, species=species, clades=clades), nodes)

    @property
    def relaxed(self) -> Problem:
        """Whatever genes do inside a folded clade costs no less than free duplications on its leaf."""
        folded = tuple(leaf for leaf in self.problem.species.leaves if self.nodes[leaf] < self.whole.internal)
        return replace(self.problem, folded=folded)

    def history_back(self, history: History) -> History:
        """Return the history on the whole tree, not yet dated."""
        events = [replace(event, branch=self.nodes[event.branch], support=None) for event in history.events]
        return History(self.whole, events)
