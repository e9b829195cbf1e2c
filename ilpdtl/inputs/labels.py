"""The species of a gene, from its label or its NHX tag, where there is no mapping table."""

import re
from collections.abc import Callable

from ..model.errors import InputError, Suggestions, listing, near_matches, quote
from ..read.notes import Notes
from ..read.spelling import Spelling, fold
from ..read.tree import Tree

RULES = ("auto", "nhx", "prefix", "suffix")
SEPARATORS = "_|.-@/:# "
DROP = "To leave out such genes, add --drop-unknown."


class LabelRules:
    def __init__(
        self, species: Spelling, rule: str = "auto", separators: str = SEPARATORS, drops: bool = False
    ) -> None:
        self.species, self.rule, self.drops = species, rule, drops
        # OrthoFinder's gene labels start with the species, with these marks turned into underscores.
        self._respelt: dict[str, list[str]] = {}
        for name in species.names:
            if (respelt := re.sub(r"[.:,() ]", "_", name)) != name.replace(" ", "_"):
                self._respelt.setdefault(respelt, []).append(name)
        self._suggestions = Suggestions()
        self._separator = re.compile(f"[{re.escape(separators)};]")  # Panaroo's names are genome;gene.

    def _prefixes(self, label: str) -> list[str]:
        return [label, *[label[: cut.start()] for cut in self._separator.finditer(label)][::-1]]

    def _suffixes(self, label: str) -> list[str]:
        return [label, *(label[cut.end() :] for cut in self._separator.finditer(label))]

    def _match(self, parts: Callable[[str], list[str]], label: str) -> str:
        """The longest whole species name at one end of the label, as the label spells it; or nothing."""
        is_plain = fold(label) == label and "'" not in label
        for part in parts(label):
            if (part if is_plain else fold(part)) in self.species.folded:
                return part
        return ""

    def _in_any_case(self, parts: list[str]) -> str:
        return next((part for part in parts if part in self.species), "")

    def _start(self, tree: Tree, leaf: int, notes: Notes) -> str:
        """Return the species at a label's start. A longer name wins even if OrthoFinder has respelt it."""
        label = tree.labels[leaf]
        start = self._match(self._prefixes, label)
        for part in self._prefixes(label)[bool(start) :] if self._respelt else ():
            if len(part) >= len(start) and part in self._respelt:
                first, *others = self._respelt[part]
                if others:
                    raise tree.error(
                        leaf,
                        f"the gene {quote(label)} could belong to any of {listing([first, *others])}. "
                        "Give a mapping table with -m.",
                    )
                chosen = start if part == start else first
                if start:
                    problem = f"the gene {quote(label)} could belong to {quote(first)} or to {quote(start)}"
                    action = "the longer name, or else the exact one, was taken"
                    notes.repair(tree.place(leaf), problem, action, "Give a mapping table with -m.")
                else:
                    notes.inform(
                        "species names were matched with their dots as underscores, "
                        "as OrthoFinder writes them"
                    )
                return chosen
        return start

    def assign(self, tree: Tree, leaves: list[int], notes: Notes) -> list[str]:
        tagged = any("S" in tree.tags.get(leaf, ()) for leaf in leaves)
        if self.rule == "nhx" or (self.rule == "auto" and tagged):
            rule, found = "its species tag", [self._tag(tree, leaf) for leaf in leaves]
        else:
            rule, found = self._from_labels(tree, leaves, notes)
        notes.inform(f"each gene's species was taken from {rule}")
        return [
            text
            if not text or text in self.species.names
            else self.species.resolve(text, tree.place(leaf), notes)
            for leaf, text in zip(leaves, found, strict=True)
        ]

    def _tag(self, tree: Tree, leaf: int) -> str:
        tags, gene = tree.tags.get(leaf, {}), quote(tree.labels[leaf])
        for key in ("S", "code"):
            if key in tags and tags[key] in self.species:
                return tags[key]
        if "S" in tags and self.drops:
            return ""
        if "S" not in tags:
            raise tree.error(
                leaf,
                f"the gene {gene} has no species tag. Add [&&NHX:S=...], "
                "or use --species-from prefix or suffix.",
            )
        raise tree.error(
            leaf,
            f"the gene {gene} is tagged with {quote(tags['S'])}, which is not in the species tree."
            f"{near_matches(tags['S'], self.species.names)} "
            f"Correct the tag, or use --species-from prefix or suffix, or -m. {DROP}",
        )

    def _from_labels(self, tree: Tree, leaves: list[int], notes: Notes) -> tuple[str, list[str]]:
        labels = [tree.labels[leaf] for leaf in leaves]
        starts = [self._start(tree, leaf, notes) if self.rule != "suffix" else "" for leaf in leaves]
        ends = [self._match(self._suffixes, text) if self.rule != "prefix" else "" for text in labels]
        for number, text in enumerate(labels):
            if not starts[number] and not ends[number]:
                starts[number] = self._in_any_case(self._prefixes(text) * (self.rule != "suffix"))
                ends[number] = self._in_any_case(self._suffixes(text) * (self.rule != "prefix"))
        for leaf, text, start, end in zip(leaves, labels, starts, ends, strict=True):
            if start and end and fold(start) != fold(end):
                raise tree.error(
                    leaf,
                    f"the gene {quote(text)} could belong to {quote(start)} or to {quote(end)}. "
                    "Choose with --species-from prefix or suffix, or give a mapping table with -m.",
                )
            if leaf in tree.spaced and text not in self.species:
                self._check_one_gene(tree, leaf)
        named = sum(bool(start or end) for start, end in zip(starts, ends, strict=True))
        for rule, found in (("the start of its label", starts), ("the end of its label", ends)):
            if all(found) or (self.drops and sum(map(bool, found)) == named):
                return ("its whole label" if found == labels else rule), found
        unknown = [
            leaf for leaf, start, end in zip(leaves, starts, ends, strict=True) if not start and not end
        ]
        if unknown and not self.drops:
            raise self._unknown(tree, unknown)
        notes.repair(
            tree.place(leaves[starts.index("")]),
            "some labels start with a species and others end with one",
            "each gene was given the one species that its label names",
            "Label all genes one way, or give a mapping table with -m.",
        )
        return "either end of its label", [start or end for start, end in zip(starts, ends, strict=True)]

    def _check_one_gene(self, tree: Tree, leaf: int) -> None:
        words = tree.labels[leaf].split()
        genes = [
            word for word in words if self._match(self._prefixes, word) or self._match(self._suffixes, word)
        ]
        if len(genes) > 1:
            cure = "Add the missing ',', or put the name in single quotes."
            raise tree.error(leaf, f"{listing(genes)} look like separate genes. {cure}")

    def _unknown(self, tree: Tree, leaves: list[int]) -> InputError:
        text = tree.labels[leaves[0]]
        parts = (*self._prefixes(text)[:6], *self._suffixes(text)[1:6]) if self._suggestions.wanted() else ()
        hint = next(filter(None, (near_matches(part, self.species.names) for part in parts)), "")
        where = {"prefix": "start", "suffix": "end"}.get(self.rule, "start or end")
        others = (
            f" The same goes for {listing(tree.labels[leaf] for leaf in leaves[1:])}." if leaves[1:] else ""
        )
        return tree.error(
            leaves[0],
            f"the gene {quote(text)} does not {where} with a species of the species tree.{hint}{others} "
            f"Correct the name, add the species to the species tree, or give a mapping table with -m. {DROP}",
        )
