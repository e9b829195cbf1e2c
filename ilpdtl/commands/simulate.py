"""Write a folder of simulated families."""

import json
from collections.abc import Mapping
from dataclasses import astuple, replace
from pathlib import Path
from random import Random
from typing import Any

from ..model.genes import GeneTree
from ..model.known_dates import Dates
from ..model.validate import validate
from ..results.atomic_files import require_empty_folder, write_file
from ..simulation.evolution import World, gene_tree_of, in_substitutions, paper_rates, simulate_truth, varied
from ..version import __version__
from ..write.names import species_names, table_cell
from ..write.newick import label, number, write_nested, write_species_tree
from ..write.recphyloxml import write_recphyloxml
from ..write.tables import write_table

_TRUTH = (
    "family",
    "genes",
    "duplications",
    "transfers",
    "losses",
    "dup_rate",
    "transfer_rate",
    "loss_rate",
    "origin",
)


def write_gene_tree(tree: GeneTree) -> str:
    lengths = {node: f":{number(float(f'{length:.5g}'))}" for node, length in tree.lengths.items()}
    return write_nested(
        tree.children.__getitem__, lambda node: label(tree.names[node]) + lengths.get(node, "")
    )


def write_simulation(
    folder: Path,
    world: World,
    families: int,
    fixed_rates: Mapping[str, float],
    random: Random,
    options: Mapping[str, Any],
) -> None:
    """Simulate families, and write them with their truth.

    Rates that are not in `fixed_rates` are drawn for each family.
    """
    require_empty_folder(folder)
    species, ages = world.species, world.ages
    cells, transfers = species_names(species.names, "tables"), [("family", "donor", "recipient")]
    truth: list[tuple[object, ...]] = [_TRUTH]
    copies: list[tuple[object, ...]] = [("family", "branch", "copies")]
    mapping: dict[str, str] = {}
    of_lengths = Random(f"lengths {options['seed']}")  # so that they do not change the histories
    for place in range(1, families + 1):
        name = f"family{place:0{len(str(families))}}"
        rates = varied(replace(paper_rates(random), **fixed_rates), options["rate_spread"], random)
        is_young = options["young"] > 0 and random.random() < options["young"]
        family = simulate_truth(world, rates, random, is_young, options["least_genes"])
        history, tree = family.history, gene_tree_of(family.history, family.ages)
        tree = in_substitutions(tree, ages[0], options["length_spread"], of_lengths)
        clades = tree.clades()
        validate(
            history, clades, Dates.fixed(ages), transfer_loss=True, unsampled=len(world.all_ages) > len(ages)
        )
        for path, text in (
            (folder / "genes" / f"{name}.nwk", write_gene_tree(tree)),
            (folder / "recphyloxml" / f"{name}.recphyloxml", write_recphyloxml(history)),
        ):
            path.parent.mkdir(parents=True, exist_ok=True)
            write_file(path, text)
        transfers += [(name, "" if x is None else cells[x], cells[y]) for x, y in family.transfers()]
        copies += [(name, cells[node], count) for node, count in sorted(family.copies.items())]
        mapping |= {gene: species.names[leaf] for gene, leaf in clades.genes.items()}
        drawn, origin = [f"{rate:.6g}" for rate in astuple(rates)[:3]], family.origin
        truth.append(
            (name, len(clades.genes), *history.counts(), *drawn, "" if origin is None else cells[origin])
        )
    write_file(folder / "species.nwk", write_species_tree(species, ages))
    write_file(folder / "mapping.tsv", write_table(map(table_cell, pair) for pair in sorted(mapping.items())))
    write_file(folder / "truth.tsv", write_table(truth))
    write_file(folder / "transfers.tsv", write_table(transfers))
    write_file(folder / "copies.tsv", write_table(copies))
    manifest = {"program": "ilpdtl", "format": 1, "version": __version__, "options": options}
    write_file(folder / "simulation.json", json.dumps(manifest, indent=2) + "\n")
