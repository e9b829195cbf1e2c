"""How true the results are: python benchmarks/accuracy.py DATA [PART...] [--eccetera BINARY]."""

import argparse
import re
import subprocess
import time
from pathlib import Path
from statistics import mean

from Bio import Phylo
from common import Targets, ilpdtl, scratch


def bipartitions(path: Path) -> set[frozenset[str]]:
    """The inner branches, each as its side without the first gene."""
    tree = Phylo.read(path, "newick")
    genes = frozenset(leaf.name for leaf in tree.get_terminals())
    sides = (frozenset(leaf.name for leaf in clade.get_terminals()) for clade in tree.get_nonterminals())
    return {genes - side if min(genes) in side else side for side in sides if 1 < len(side) < len(genes) - 1}


def tree_error(found: Path, true: Path) -> float:
    """The mean relative Robinson-Foulds distance, without roots, between two folders of trees."""
    pairs = [(bipartitions(found / f"{path.stem}.nwk"), bipartitions(path)) for path in true.iterdir()]
    return mean(len(ours ^ theirs) / max(len(ours) + len(theirs), 1) for ours, theirs in pairs)


def samples(args: argparse.Namespace, work: Path, targets: Targets) -> None:
    folder = args.data / "tree-samples" / "simulated"
    species = folder / "species.nwk"
    result = ilpdtl(
        work, "reconcile", "-s", species, "-g", folder / "samples", "--samples", "--formats", "trees"
    )
    error, count = tree_error(result.folder / "trees", folder / "true"), len(result.rows)
    targets.check(error <= 0.155, f"samples: mean tree error {error:.3f}; at most 0.155")
    targets.check(
        result.proven >= 0.98 * count, f"{result.proven} of {count} proven, in {result.seconds:.1f} s"
    )
    if args.eccetera:
        options = (
            "dated=0",
            "compute.TD=0",
            "amalgamate=true",
            "weight.amalgamation=2",
            f"species.file={species}",
        )
        began = time.perf_counter()
        for genes in (folder / "samples").iterdir():
            words = [args.eccetera, *options, f"gene.file={genes}"]
            said = subprocess.run(words, cwd=work, capture_output=True, text=True, check=True).stdout
            assert re.search("Cost of a most parsimonious reconciliation", said), said
        seconds = time.perf_counter() - began
        targets.check(result.seconds < seconds, f"ecceTERA's undated amalgamation takes {seconds:.1f} s")


def collapsed(args: argparse.Namespace, work: Path, targets: Targets) -> None:
    folder, transfers = args.data / "estimated-trees", {}
    for name, trees, options in (
        ("true", "true", ()),
        ("estimated", "estimated", ()),
        ("collapsed", "estimated", ("--collapse-below", 70)),
    ):
        inputs = "-s", folder / "species.nwk", "-g", folder / trees, "--reroot", *options
        result = ilpdtl(work, "reconcile", *inputs, "--formats", "trees", "--jobs", 2)
        transfers[name] = mean(int(row["transfers"]) for row in result.rows)
        print(
            f"{name} trees: {transfers[name]:.2f} transfers a family, "
            f"tree error {tree_error(result.folder / 'trees', folder / 'true'):.3f}, "
            f"{result.proven} of {len(result.rows)} proven, {result.seconds:.1f} s"
        )
    ratio = transfers["collapsed"] / transfers["true"]
    targets.check(abs(ratio - 1) <= 0.2, f"collapsed trees have {ratio:.2f} of the true trees' transfers")


PARTS = {part.__name__: part for part in (samples, collapsed)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=lambda path: Path(path).resolve())
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; all if none is named")
    parser.add_argument("--eccetera", type=lambda path: Path(path).resolve(), help="the path of its binary")
    args, targets = parser.parse_args(), Targets()
    with scratch() as work:
        for name in args.parts or PARTS:
            PARTS[name](args, work, targets)
    targets.finish()


if __name__ == "__main__":
    main()
