"""How time and memory grow on simulated input: python benchmarks/scaling.py [--time-limit S]."""

import argparse
import math
from pathlib import Path
from random import Random

from common import TABLES_ONLY, Targets, ilpdtl, scratch

from ilpdtl.commands.simulate import write_gene_tree
from ilpdtl.simulation.evolution import Rates, World, gene_tree_of, random_species_tree, simulate_family
from ilpdtl.write.newick import write_species_tree

SIZES = [
    (20, 20),
    (20, 2000),
    (100, 20),
    (100, 200),
    (100, 2000),
    (300, 600),
    (1000, 20),
    (1000, 200),
    (1000, 2000),
    (20_000, 200),
    (20_000, 2000),
]
# The genes' species are shuffled among them, or drawn anew from all.
NOISY = [(1000, 2000, "shuffled"), (20_000, 2000, "scattered")]
DATED = [(1000, 200, "dated"), (20_000, 200, "dated"), (20_000, 2000, "dated")]


def family_of_size(work: Path, species_count: int, genes: int, kind: str) -> tuple[Path, Path, int]:
    """Half the births are transfers. The loss rate is tuned until a family has about that many genes."""
    random = Random(1)
    species, ages = random_species_tree(species_count, 1, random)
    birth, loss = 0.5, 0.5 + (math.log(species_count / genes) if species_count > 1000 else 0)
    while True:
        tree = gene_tree_of(
            simulate_family(World.of(species, ages), Rates(birth / 2, birth / 2, loss), random)
        )
        count = len(tree.parent) // 2 + 1
        if 0.9 <= count / genes <= 1.1:
            break
        step = 0.05 if count < genes else -0.05
        birth, loss = (birth + step, loss) if loss <= 0.5 and birth + step >= 0.5 else (birth, loss - step)
    leaves = [node for node, name in enumerate(tree.names) if name and kind in ("shuffled", "scattered")]
    names = [tree.names[leaf] for leaf in leaves]
    if kind == "scattered":
        names = [f"{species.names[leaf]}_1" for leaf in species.leaves]
    for leaf, name in zip(leaves, random.sample(names, len(leaves)), strict=True):
        tree.names[leaf] = name
    (work / "species.nwk").write_text(write_species_tree(species, ages))
    (work / "family.nwk").write_text(write_gene_tree(tree))
    return work / "species.nwk", work / "family.nwk", count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=60)
    args = parser.parse_args()
    targets = Targets()
    with scratch() as work:
        print("| Species | Genes | Status | Lower bound | Cost | Seconds | Peak MB |")
        slowest, largest, statuses = 0.0, 0.0, set()
        for species_count, genes, kind in [*((*size, "") for size in SIZES), *NOISY, *DATED]:
            species, family, count = family_of_size(work, species_count, genes, kind)
            options = "--time-limit", args.time_limit, *TABLES_ONLY, *["--dated"] * (kind == "dated")
            result = ilpdtl(work, "reconcile", "-s", species, "-g", family, *options)
            (row,) = result.rows
            figures = " | ".join(row[key] for key in ("status", "lower_bound", "cost", "seconds"))
            print(
                f"| {species_count} | {count} {kind} | {figures} | {result.megabytes:.0f} |",
                flush=True,
            )
            statuses.add(row["status"])
            slowest, largest = max(slowest, float(row["seconds"])), max(largest, result.megabytes)
        targets.check(
            statuses == {"optimal"} and slowest <= args.time_limit and largest <= 2000,
            "every family proven within the limit and 2 GB",
        )
        peaks = []
        for families in (500, 5000):
            folder = ilpdtl(work, "simulate", "--species-count", 50, "--families", families).folder
            result = ilpdtl(
                work, "reconcile", "-s", folder / "species.nwk", "-g", folder / "genes", *TABLES_ONLY
            )
            print(
                f"{families} families of 50 species: {result.seconds:.1f} s, {result.megabytes:.0f} MB",
                flush=True,
            )
            peaks.append(result.megabytes)
        targets.check(peaks[1] <= 1.2 * peaks[0], "ten times the families take at most a fifth more memory")
    targets.finish()


if __name__ == "__main__":
    main()
