"""Forms of both trees in which the order of children and of rows cannot matter, and the way back.

The species tree has several such forms, and a family's content picks one. With one alone, whatever the search
tries first would be the same for all families.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from ..model.genes import Genes, GeneTree
from ..model.history import History
from ..model.known_dates import Dates
from ..model.sample import short_key
from ..model.species import SpeciesTree

FORMS = 32
_ALL_BITS = (1 << 64) - 1


@lru_cache(maxsize=2)
def _species_keys(species: SpeciesTree) -> list[int]:
    keys = [0] * species.internal + [short_key(name) for name in species.names[species.internal :]]
    for node in reversed(range(species.internal)):
        keys[node] = keys[species.left[node]] ^ keys[species.right[node]]
    return keys


def in_order(genes: Genes, species: SpeciesTree) -> tuple[Genes, int]:
    """Return the genes with children in a canonical order, and a hash of their content.

    Names decide last, since repeated ones were numbered as they came.
    """
    homes = _species_keys(species)
    if not isinstance(genes, GeneTree):
        return genes, hash((int(genes.key[-1]), *map(homes.__getitem__, genes.species))) & _ALL_BITS
    children, keys = genes.children, [(0, 0)] * len(genes.parent)
    for node in reversed(range(len(keys))):
        if below := children[node]:
            below.sort(key=keys.__getitem__)
            shapes, names = zip(*map(keys.__getitem__, below), strict=True)
            keys[node] = hash((genes.weak.get(node, -2), *shapes)), sum(names)
        else:
            keys[node] = homes[genes.species[node]], short_key(genes.names[node])
    return genes.rebuilt(children), hash(keys[0]) & _ALL_BITS


def _renumbered(dates: Dates, number: Sequence[int], back: Sequence[int]) -> Dates:
    if dates.ages is not None:
        return Dates.fixed(tuple(dates.ages[node] for node in back), dates.ranks_only)
    if (calendar := dates.calendar) is None:
        return Dates(tuple(sorted({(number[older], number[younger]) for older, younger in dates.pairs})))
    calendar = calendar.renumbered(number)
    return Dates(tuple(calendar.implied_pairs()), calendar=calendar)


@dataclass(frozen=True)
class Form:
    """A species tree with its children in a canonical order.

    The user's species node x is `number[x]` here, and `back` leads the other way.
    """

    given: SpeciesTree
    species: SpeciesTree
    dates: Dates
    number: list[int]
    back: list[int]

    @classmethod
    def of(cls, given: SpeciesTree, dates: Dates, variant: int) -> "Form":
        keys = [key * (2 * variant + 1) & _ALL_BITS for key in _species_keys(given)]
        species, back = given.reshaped(
            lambda node: sorted(given.children(node), key=keys.__getitem__, reverse=True)
        )
        number = sorted(range(len(back)), key=back.__getitem__)
        return cls(given, species, _renumbered(dates, number, back), number, back)

    def genes(self, genes: Genes) -> Genes:
        return replace(genes, species=[self.number[leaf] if leaf >= 0 else -1 for leaf in genes.species])

    def ages_back(self, ages: Sequence[float]) -> tuple[float, ...]:
        return tuple(map(ages.__getitem__, self.number))

    def history_back(self, history: History, genes: Sequence[str]) -> History:
        """Return the history on the user's species tree, with children in the order of their first `genes`.

        Takes over the events.
        """
        events, position = history.events, {name: place for place, name in enumerate(genes)}
        first = [len(genes)] * len(events)
        for index in range(len(events) - 1, -1, -1):
            event = events[index]
            if event.children:
                a, b = event.children
                if first[b] < first[a]:
                    event.children = [b, a]
                first[index] = min(first[a], first[b])
            elif event.kind == "leaf":
                first[index] = position[event.name]
        found, stack = History(self.given, [], self.ages_back(history.ages), history.has_units), [(0, -1)]
        while stack:
            index, parent = stack.pop()
            event, place = events[index], len(found.events)
            stack += [(child, place) for child in reversed(event.children)]
            event.branch, event.parent, event.children = self.back[event.branch], parent, []
            found.events.append(event)
            if parent >= 0:
                found.events[parent].children.append(place)
        found.name_gene_nodes()
        return found
