"""Write recPhyloXML, in the form that thirdkind draws."""

import io
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import IO

from lxml import etree

from ..model.history import History
from ..model.species import SpeciesTree
from ..model.timeline import stem_top
from .names import event_names, file_name, species_names
from .newick import number

UNSAMPLED_MARK = " some transfers pass through unsampled lineages "
_TAGS = {"transfer": "branchingOut"}
Element = etree._Element


def _clade(parent: Element, name: str) -> Element:
    clade = etree.SubElement(parent, "clade")
    etree.SubElement(clade, "name").text = name
    return clade


@lru_cache(maxsize=1)
def _species_tree(species: SpeciesTree, ages: tuple[float, ...]) -> Element:
    names, root = species_names(species.names, "recphyloxml"), etree.Element("spTree")
    stack = [(0, etree.SubElement(root, "phylogeny", rooted="true"))]
    while stack:
        node, parent = stack.pop()
        clade = _clade(parent, names[node])
        if ages:
            top = ages[species.parent[node]] if node else stem_top(ages)
            etree.SubElement(clade, "branch_length").text = number(top - ages[node])
        stack += [(child, clade) for child in reversed(species.children(node))]
    return root


def _gene_tree(history: History) -> Element:
    places, names = species_names(history.species.names, "recphyloxml"), event_names(history, "recphyloxml")
    root = etree.Element("recGeneTree")
    phylogeny = etree.SubElement(root, "phylogeny", rooted="true")
    clades: list[Element] = []
    for index, (event, node) in enumerate(zip(history.events, history.gene_nodes(), strict=True)):
        name = names[index] or (
            "loss" if event.kind == "loss" else f"{names[node] or 'lost'}_{event.kind}_{index}"
        )
        clades.append(_clade(clades[event.parent] if index else phylogeny, name))
        if event.support is not None and event.children:
            etree.SubElement(clades[-1], "confidence", type="support").text = f"{event.support:.3g}"
        record = etree.SubElement(clades[-1], "eventsRec")
        if event.kind == "fork":
            etree.SubElement(record, "bifurcationOut")
            continue
        if history.arrives(event):
            etree.SubElement(record, "transferBack", destinationSpecies=places[event.branch])
        element = etree.SubElement(
            record, _TAGS.get(event.kind, event.kind), speciesLocation=places[event.branch]
        )
        if event.kind == "leaf":
            element.set("geneName", name)
        elif event.support is not None and event.children:
            element.set("confidence", f"{event.support:.6f}")
    # Proxies must go leaves first: each one that goes looks up the tree for another that is still held.
    while clades:
        clades.pop()
    return root


def stream_recphyloxml(
    file: IO[bytes], species: SpeciesTree, families: Iterable[tuple[str, History]], ages: tuple[float, ...]
) -> None:
    """One file for any number of families, with one of them in memory at a time. `ages` may be empty."""
    with etree.xmlfile(file, encoding="utf-8") as xml:
        xml.write_declaration()
        with xml.element("recPhylo"):
            xml.write("\n", _species_tree(species, ages), pretty_print=True)
            for family, history in families:
                if family:
                    xml.write(etree.Comment(f" family {re.sub('-+', '-', file_name(family))} "), "\n")
                if history.uses_unsampled:
                    xml.write(etree.Comment(UNSAMPLED_MARK), "\n")
                xml.write(_gene_tree(history), pretty_print=True)
    file.write(b"\n")


def write_recphyloxml(history: History) -> str:
    file = io.BytesIO()
    stream_recphyloxml(file, history.species, [("", history)], history.ages)
    return file.getvalue().decode()
