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

    @classmethod
    def of(cls, problem: Problem) -> "Pruned":
        """The problem must have no dates."""
        whole = problem.species
        species = whole.folded(leaf for leaf in problem.clades.species if leaf >= 0)
        homes = [species.index[whole.names[leaf]] if leaf >= 0 else -1 for leaf in problem.clades.species]
        return cls(whole, replace(problem, species=species, clades=replace(problem.clades, species=homes)))

    def history_back(self, history: History) -> History:
        """Not dated."""
        number = [self.whole.index[name] for name in self.problem.species.names]
        events = [replace(event, branch=number[event.branch], support=None) for event in history.events]
        return History(self.whole, events)
