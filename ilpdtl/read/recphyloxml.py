"""Read recPhyloXML, with the habits of the programs that write it."""

from collections.abc import Iterator
from functools import cache

from ..model.errors import InputError, InvalidHistory, near_matches, quote
from ..model.history import History, Kind
from ..model.naming import unique
from ..model.species import SpeciesTree
from ..model.validate import check_events
from .notes import Notes
from .phyloxml import read_phylogeny
from .text import Source
from .tree import NUMBER, Tree
from .xml import Element, parse_xml

_KINDS: dict[str, Kind] = {
    "leaf": "leaf",
    "loss": "loss",
    "speciation": "speciation",
    "duplication": "duplication",
    "branchingOut": "transfer",
    "speciationOut": "transfer",
    "bifurcationOut": "fork",
}
# Older files fold a loss into the event before it.
_WITH_LOSS: dict[str, Kind] = {
    "speciationLoss": "speciation",
    "speciationOutLoss": "transfer",
    "branchingOutLoss": "transfer",
}


def _phylogenies(document: Element, source: Source) -> list[Tree]:
    found = [phylogeny for holder in document.all("spTree") for phylogeny in holder.all("phylogeny")]
    if not found:
        raise source.error(
            document.offset(source),
            "there is no <spTree>. Give a recPhyloXML file that holds the species tree as well as the gene "
            "tree.",
        )
    return [read_phylogeny(phylogeny, source) for phylogeny in found]


def _locations(root: Element) -> set[str]:
    found, stack = set(), [root]
    while stack:
        element = stack.pop()
        found.add(element.attributes.get("speciesLocation", "").strip())
        stack += element.children
    return found - {""}


def _species_tree(tree: Tree) -> SpeciesTree:
    children, seen = tree.children, set()
    for node, name in enumerate(tree.labels):
        if len(children[node]) not in (0, 2):
            raise tree.error(
                node, f"the species node {quote(name)} must have two children. Use a binary species tree."
            )
        if name and name in seen:
            raise tree.error(
                node, f"two species nodes are called {quote(name)}. Give each a name of its own."
            )
        seen.add(name)
    names = unique(
        (name or f"\0unnamed{node}" for node, name in enumerate(tree.labels)), lambda n: n.lstrip("\0")
    )
    return SpeciesTree.from_preorder(names, children)


def _confidence(text: str) -> float | None:
    return float(text) if NUMBER.fullmatch(text.strip()) and 0 <= float(text) <= 100 else None


def _complete_supports(history: History) -> None:
    """Make percentages shares. A leaf is in every history, and a loss is as sure as the event before it."""
    given = [event.support for event in history.events if event.support is not None]
    full = 100 if max(given, default=0) > 1 else 1
    for event in history.events if given else ():
        if event.support is not None:
            event.support /= full
        elif event.kind in ("leaf", "loss"):
            event.support = 1.0 if event.kind == "leaf" else history.events[event.parent].support


def _as_probabilities(history: History) -> None:
    """Take the supports for the probabilities of a likeliest history. An arrival may have one of its own."""
    history.is_estimated = True
    for event in history.events:
        event.probability, event.support = event.support or 0, None
        if event.arrives_with is None and history.arrives(event):
            event.arrives_with = history.events[event.parent].probability


class _Reader:
    def __init__(self, source: Source, species: SpeciesTree, notes: Notes, unsampled: bool) -> None:
        self.unsampled, self.is_estimated = unsampled, False
        self.source, self.notes, self.history = source, notes, History(species)
        self.elements: list[Element] = []

    def _invalid(self, element: Element, message: str) -> InvalidHistory:
        return InvalidHistory(f"{self.source.place(element.offset(self.source))}: {message}")

    def _branch(self, element: Element, attribute: str = "speciesLocation") -> int:
        species, name = self.history.species, element.attributes.get(attribute, "").strip()
        if name not in species.index:
            raise self._invalid(
                element,
                f"the {attribute} {quote(name)} of this <{element.tag}> is not in the species tree."
                f"{near_matches(name, species.names)}",
            )
        return species.index[name]

    def _add(self, element: Element, kind: Kind, branch: int, parent: int, name: str = "") -> int:
        self.elements.append(element)
        return self.history.add(kind, branch, parent, name)

    def _check_arrival(self, arrival: Element | None, element: Element, branch: int, parent: int) -> None:
        """Check a <transferBack>.

        The branches say where a transfer went, so a <transferBack> need only agree with them.
        """
        above = self.history.events[parent] if parent >= 0 else None
        after_transfer = above is not None and above.kind in ("transfer", "fork")
        if arrival and self._branch(arrival, "destinationSpecies") != branch:
            raise self._invalid(arrival, "a transfer arrives in one branch, but the gene goes on in another")
        if arrival and not after_transfer:
            raise self._invalid(arrival, "a transfer arrives here, but the event before it is not a transfer")
        if above and after_transfer and not self.unsampled and bool(arrival) != (above.branch != branch):
            self.notes.repair(
                self.source.place(element.offset(self.source)),
                "<transferBack> is missing, or stands on the copy that stays",
                "the species locations were followed",
                "Put it on the copy that moves, and only there.",
            )

    def _clade(self, clade: Element, parent: int) -> int:
        """Add a clade's events, and give its last."""
        species, arrival, folded = self.history.species, None, False
        elements = [element for record in clade.all("eventsRec") for element in record.children]
        for element in elements:
            if element.tag == "transferBack" and element is not elements[-1]:
                arrival = element
                continue
            if element.tag == "bifurcationOut" and not self.unsampled:
                raise self._invalid(element, "<bifurcationOut> is an event in an unsampled species")
            kind = (_KINDS if element is elements[-1] else _WITH_LOSS).get(element.tag)
            if kind is None:
                raise self._invalid(
                    element,
                    f"the event <{element.tag}> is unknown, or cannot stand at this place in its clade",
                )
            if kind == "fork":
                branch = self.history.events[parent].branch if parent >= 0 else 0
            else:
                branch = self._branch(element)
            self._check_arrival(arrival, element, branch, parent)
            if folded:
                above = self.history.events[parent]
                others = [child for child in species.children(above.branch) if child != branch]
                self._add(
                    element,
                    "loss",
                    others[0] if others and above.kind == "speciation" else above.branch,
                    parent,
                )
            name = (kind == "leaf" and element.attributes.get("geneName", "").strip()) or clade.text("name")
            if kind == "leaf" and not name:
                raise self._invalid(element, "this gene has no name")
            folded = element is not elements[-1]
            parent = self._add(element, kind, branch, parent, "" if folded else name)
            own = "" if folded else clade.text("confidence")
            event = self.history.events[parent]
            event.support = _confidence(element.attributes.get("confidence", own))
            if arrival and self.unsampled:
                event.arrival = 0.0
                event.arrives_with = (
                    _confidence(arrival.attributes.get("confidence", "")) if self.is_estimated else None
                )
            arrival = None
        if not elements:
            raise self._invalid(clade, f"the clade {quote(clade.text('name'))} has no event")
        return parent

    def read(self, root: Element) -> History:
        history, stack = self.history, [(root, -1)]
        self.is_estimated = any(own.attributes.get("type") == "probability" for own in root.all("confidence"))
        while stack:
            clade, parent = stack.pop()
            event = self._clade(clade, parent)
            stack += [(child, event) for child in reversed(clade.all("clade"))]
        for source in history.events if self.unsampled else ():
            children = [history.events[child] for child in source.children]
            moved = [child for child in children if child.kind == "fork" or child.branch != source.branch]
            for child in children if source.kind == "transfer" and moved else ():
                child.arrival = 0.0 if child is moved[0] and child.kind != "fork" else None
        check_events(
            history, lambda index: f"{self.source.place(self.elements[index].offset(self.source))}: "
        )
        for event_, kept in zip(history.events, history.surviving(), strict=True):
            event_.name = event_.name if len(kept) == 2 or event_.kind == "leaf" else ""
        names = [event_.name for event_ in history.events if event_.name]
        genes = sum(event_.kind == "leaf" for event_ in history.events)
        if not genes:
            raise self._invalid(root, "every copy of the gene is lost")
        if len(set(names)) != 2 * genes - 1:
            history.name_gene_nodes()
        _complete_supports(history)
        if self.is_estimated:
            _as_probabilities(history)
        return history


def read_recphyloxml(
    source: Source, notes: Notes, unsampled: bool = False
) -> Iterator[History | InvalidHistory]:
    """Yield each gene tree's history, not yet dated, or the first illegal event in it.

    With `unsampled`, any transfer may arrive later than it left.
    """
    if not source.text.lstrip().startswith("<"):
        what = "is not XML" if source.text.strip() else "is empty"
        raise InputError(f"{source.name}: the file {what}. Give a reconciliation in recPhyloXML.")
    document = parse_xml(source)
    trees = _phylogenies(document, source)
    species = cache(lambda number: _species_tree(trees[number]))
    roots = [
        clade
        for tree in document.all("recGeneTree")
        for phylogeny in tree.all("phylogeny")
        for clade in phylogeny.all("clade")
    ]
    if not roots:
        raise InputError(
            f"{source.name}: there is no <recGeneTree> with a clade. Give a whole reconciliation."
        )
    for root in roots:
        # Of several species trees, those that have most of the history's places. The first that fits counts.
        places = _locations(root) if trees[1:] else set()
        shared = [len(places.intersection(tree.labels)) for tree in trees]
        found: list[History | InvalidHistory] = []
        for number in (number for number, count in enumerate(shared) if count == max(shared)):
            try:
                found.append(_Reader(source, species(number), notes, unsampled).read(root))
            except InvalidHistory as error:
                across = max(shared) < len(places) and all(any(x in t.labels for t in trees) for x in places)
                cause = " The history runs over several species trees, which is outside the DTL model"
                found.append(InvalidHistory(f"{error}{cause}") if across else error)
        yield next((history for history in found if isinstance(history, History)), found[0])
