"""`root` where the root is known: python benchmarks/root.py DATA [PART...]."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from Bio import Phylo
from common import Result, Targets, ilpdtl, read_table, run_parts

# Each set's folder and gene trees, and whether its root must come first.
SETS = {
    "fungi": ("real-studies/fungi", "genes.nwk", True),
    "lifelike": ("lifelike", "estimated", True),
    "all-sampled": ("known-transfers/all-sampled", "genes.nwk", True),
    "fifth-sampled": ("known-transfers/fifth-sampled", "genes.nwk", True),
    "young": ("young", "true", False),
    "cyanobacteria": ("real-studies/cyanobacteria", "genes", False),
}


def hung_on_its_deepest_leaf(species: Path, target: Path) -> list[set[str]]:
    """Write the tree with that wrong root, and return the two sides of the right one."""
    tree = Phylo.read(species, "newick")
    sides = [{leaf.name for leaf in clade.get_terminals()} for clade in tree.root]
    tree.root_with_outgroup(max(tree.get_terminals(), key=lambda leaf: len(tree.get_path(leaf))))
    for clade in tree.get_nonterminals():
        clade.name = None
    Phylo.write(tree, target, "newick", plain=True)
    return sides


def rooted(
    work: Path, folder: Path, genes: str, *options: object
) -> tuple[Result, int, list[dict[str, str]]]:
    """Return the run, the place of the right root, and the rows of rootings.tsv."""
    sides = hung_on_its_deepest_leaf(folder / "species.nwk", hung := work / f"{folder.name}.nwk")
    result = ilpdtl(work, "root", "-s", hung, "-g", folder / genes, *options)
    rows = read_table(result.folder / "rootings.tsv")
    return result, next(n for n, row in enumerate(rows) if set(row["outgroup"].split(",")) in sides), rows


def _known(name: str):
    def part(data: Path, work: Path, targets: Targets) -> None:
        folder, genes, must_be_first = SETS[name]
        result, place, rows = rooted(work, data / folder, genes, "--jobs", 2)
        found = json.loads((result.folder / "root.json").read_text())
        lead = float(rows[0]["log_likelihood"]) - float(rows[1]["log_likelihood"])
        targets.check(
            (not place or not must_be_first) and result.seconds <= 300,
            f"{name}: the right root is number {place + 1}, with p = "
            f"{rows[place]['p_value'] or 'none'}. The best "
            f"leads by {lead:.1f}, with a noise of {found['noise']}; {len(found['remaining'])} of "
            f"{found['rootings']} remain; {result.seconds:.0f} s",
        )

    return part


def seeds(data: Path, work: Path, targets: Targets) -> None:
    runs = [
        rooted(work, data / SETS["fungi"][0], "genes.nwk", "--jobs", 2, "--seed", seed) for seed in (1, 2)
    ]
    one, other = (
        {row["outgroup"]: float(row["log_likelihood"]) for row in rows if row["support"]} for *_, rows in runs
    )
    moved = max(abs(one[key] - other[key]) for key in one.keys() & other.keys())
    noise = max(json.loads((result.folder / "root.json").read_text())["noise"] for result, *_ in runs)
    targets.check(
        runs[0][1] == runs[1][1] and moved <= 3 * noise,
        f"two seeds differ by up to {moved:.1f}, with a noise of {noise}",
    )


def size(data: Path, work: Path, targets: Targets) -> None:
    """How often the true root is rejected, in small studies with unsampled species and unequal rates."""

    def study(seed: int) -> tuple[bool, bool, int]:
        model = "--sampled", 0.5, "--rate-spread", 0.5, "--transfer-rate", 0.001, "--least-genes", 4
        folder = ilpdtl(
            work, "simulate", "--species-count", 10, "--families", 30, "--seed", seed, *model
        ).folder
        result, place, rows = rooted(work, folder, "genes")
        remaining = len(json.loads((result.folder / "root.json").read_text())["remaining"])
        return float(rows[place]["p_value"] or 0) < 0.05, not place, remaining

    with ThreadPoolExecutor(2) as pool:
        rejected, first, remaining = map(sum, zip(*pool.map(study, range(1, 21)), strict=True))
    targets.check(
        rejected <= 3,
        f"of 20 studies, the true root is rejected in {rejected} and first in {first}; "
        f"{remaining / 20:.1f} of 17 remain",
    )


if __name__ == "__main__":
    run_parts(__doc__, {name: _known(name) for name in SETS} | {"seeds": seeds, "size": size})
