"""How true the results are: python benchmarks/accuracy.py DATA [PART...] [--eccetera BINARY]."""

import argparse
import re
import subprocess
import time
from collections import Counter
from pathlib import Path
from statistics import mean

from Bio import Phylo
from common import Targets, ilpdtl, read_table, scratch

Transfer = tuple[str, str, str]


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


def known_transfers(folder: Path) -> Counter[Transfer]:
    return Counter(
        (row["family"], row["donor"], row["recipient"]) for row in read_table(folder / "transfers.tsv")
    )


def reported_transfers(folder: Path, **cells: str) -> Counter[Transfer]:
    """Those that have these cells in events.tsv."""
    rows = (row for row in read_table(folder / "events.tsv") if row["kind"] == "transfer")
    return Counter((r["family"], r["branch"], r["recipient"]) for r in rows if cells.items() <= r.items())


def f1(found: Counter[Transfer], true: Counter[Transfer]) -> float:
    return 2 * (found & true).total() / (found.total() + true.total())


def ties(args: argparse.Namespace, work: Path, targets: Targets) -> None:
    for name, least in (("all-sampled", 0.79), ("fifth-sampled", 0.545)):
        folder = args.data / "known-transfers" / name
        inputs, true = ("-s", folder / "species.nwk", "-g", folder / "genes.nwk"), known_transfers(folder)
        result = ilpdtl(work, "reconcile", *inputs, "--needed", "--formats", "none", "--jobs", 2)
        score = f1(reported_transfers(result.folder), true)
        targets.check(score >= least, f"{name}: F1 {score:.3f}; at least {least}")
        wider = ilpdtl(work, "reconcile", *inputs, "--unsampled", "--formats", "none", "--jobs", 2)
        print(f"  with --unsampled: F1 {f1(reported_transfers(wider.folder), true):.3f}")
        for cells in ({}, {"support": "1"}, {"needed": "yes"}, {"needed": "no"}):
            found = reported_transfers(result.folder, **cells)
            print(
                f"  of {found.total():,} transfers with {cells}, "
                f"{(found & true).total() / found.total():.1%} are true"
            )


PARTS = {part.__name__: part for part in (samples, collapsed, ties)}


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
