"""Which files the releases of earlier formats took for families. A run that they began must find the same."""

import os
from collections.abc import Sequence

from ..inputs.finding import orthofinder
from ..inputs.finding.places import GeneFile, Place
from ..inputs.finding.run_files import RunFile, may_be_a_tree, run_file
from ..inputs.finding.tree_folders import Finder


class _Format4(Finder):
    doubts_orthofinder = False

    def kind_of(self, file_name: str) -> RunFile | None:
        kind = run_file(file_name)
        return None if kind and file_name.startswith(f"{kind.run}_phyml_") else kind

    def has_a_gene_tree(self, places: Sequence[Place]) -> bool:
        known = set(map(os.path.realpath, self.inputs))
        return any(may_be_a_tree(place) and os.path.realpath(place.path) not in known for place in places)

    def of_orthofinder(self, results: Place, needs_supports: bool) -> list[GeneFile]:
        folders = orthofinder.RESOLVED, orthofinder.PLAIN
        return orthofinder.gene_trees(results, folders[:: -1 if needs_supports else 1], self.notes)


class _Format2And3(_Format4):
    """Alignments, logs and other side files were families too."""

    keeps_repeats = True

    def among(self, places: Sequence[Place]) -> list[GeneFile]:
        return self.of_each_run(places)

    def has_a_gene_tree(self, places: Sequence[Place]) -> bool:
        return any(map(may_be_a_tree, places))


class _Format1(_Format2And3):
    """Every file was a family."""

    knows_layouts = False

    def among(self, places: Sequence[Place]) -> list[GeneFile]:
        return [GeneFile(place.stem, place) for place in places]

    def in_folder(self, folder: Place) -> list[GeneFile]:
        return self.among(folder.files())


def finder_of(began_in: int) -> type[Finder]:
    return {1: _Format1, 2: _Format2And3, 3: _Format2And3, 4: _Format4}.get(began_in, Finder)
