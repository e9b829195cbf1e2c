"""What the user says of species and families, beside their ids: names to show, and what genes do."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from .species import SpeciesTree


class Annotation(NamedTuple):
    """What a gene does, and the broad functions that this belongs to, if they are known."""

    text: str = ""
    functions: tuple[str, ...] = ()


@dataclass(frozen=True)
class Annotations:
    """Annotations by the name of a family, and by a gene's label and species."""

    families: Mapping[str, Annotation] = field(default_factory=dict)
    genes: Mapping[tuple[str, str], Annotation] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.families or self.genes)

    def of_family(self, names: Iterable[str], genes: Iterable[tuple[str, str]]) -> Annotation:
        """Return the annotation of one of its `names`, or else the commonest among its `genes`."""
        for name in (name for name in names if name in self.families):
            return self.families[name]
        found = Counter(self.genes[gene] for gene in genes if gene in self.genes)
        return max(sorted(found), key=found.__getitem__, default=Annotation())


def displayed(species: SpeciesTree, names: Sequence[str] | None) -> SpeciesTree:
    """Return the tree with the names to show. Where one is empty, the id stays."""
    if not names:
        return species
    return replace(species, names=tuple(name or own for name, own in zip(names, species.names, strict=True)))
