"""Time and memory for samples of 200 genes on 100 species: python benchmarks/large_samples.py."""

from pathlib import Path
from random import Random

from common import Targets, ilpdtl, scratch

from ilpdtl.model.genes import GeneTree
from ilpdtl.simulation.evolution import Rates, World, gene_tree_of, random_species_tree, simulate_family
from ilpdtl.write.newick import write_nested, write_species_tree


def write_sample(path: Path, tree: GeneTree, trees: int, weak: float, random: Random) -> None:
    """Subtrees are swapped across the share `weak` of the branches, 1.25 times a branch and tree."""
    inner = [node for node, below in enumerate(tree.children) if below and node]
    loose = random.sample(inner, int(weak * len(inner)))
    with open(path, "w") as file:
        for _ in range(trees):
            children, parent = tree.children, tree.parent.copy()
            for node in random.choices(loose, k=5 * len(loose) // 4):
                up, side = children[parent[node]], random.randrange(2)
                other = 1 - up.index(node)
                up[other], children[node][side] = children[node][side], up[other]
                parent[up[other]], parent[children[node][side]] = parent[node], node
            file.write(write_nested(children.__getitem__, lambda node: f"{tree.names[node]}:0.0123456789"))


def main() -> None:
    random, targets = Random(1), Targets()
    species, ages = random_species_tree(100, 500, random)
    families = (
        simulate_family(World.of(species, ages), Rates(0.001, 0.002, 0.001), random) for _ in range(10_000)
    )
    tree = next(tree for tree in map(gene_tree_of, families) if 195 <= len(tree.gene_names) <= 205)
    with scratch() as work:
        (work / "species.nwk").write_text(write_species_tree(species))
        for weak in (0.3, 1):
            for trees in (1_000, 10_000):
                write_sample(work / "sample", tree, trees, weak, Random(2))
                result = ilpdtl(
                    work, "reconcile", "-s", work / "species.nwk", "-g", work / "sample", "--samples"
                )
                (row,) = result.rows
                targets.check(
                    result.megabytes < 2000,
                    f"{trees:,} trees, {weak:.0%} of branches weak: {row['status']}, "
                    f"{row['lower_bound']}..{row['cost']}, {result.seconds:.1f} s, {result.megabytes:.0f} MB",
                )
    targets.finish()


if __name__ == "__main__":
    main()
