"""A smaller species tree for one family, on which to look for a history that the whole tree has too."""

from dataclasses import dataclass, replace

from ..model.history import History
from ..model.species import SpeciesTree
from .problem import Problem


@dataclass(frozen=True)
class Pruned:
    """Each largest clade of species without a gene of the family is one leaf in `problem`.

    Its histories hold on the whole tree at the same cost, with the nodes of those clades dated last.
    The whole tree may have cheaper ones.
    """

    whole: SpeciesTree
    problem: Problem
    nodes: list[int]  # of the whole tree, for each of the pruned one

    @classmethod
    def of(cls, problem: Problem) -> "Pruned":
        """The problem must have no dates."""
        species, nodes = problem.species.folded(leaf for leaf in problem.clades.species if leaf >= 0)
        clades = problem.clades.renumbered({old: new for new, old in enumerate(nodes)})
        return cls(problem.species, replace(problem, species=species, clades=clades), nodes)

    def history_back(self, history: History) -> History:
        """Not dated."""
        events = [replace(event, branch=self.nodes[event.branch], support=None) for event in history.events]
        return History(self.whole, events)
