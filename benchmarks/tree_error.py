"""How results hold with wrong trees and unequal rates: python benchmarks/tree_error.py DATA [PART...]."""

import re
from pathlib import Path
from random import Random

from accuracy import f1, known_transfers, reported_transfers, tree_error
from Bio import Phylo
from common import Result, Targets, ilpdtl, read_table, run_parts
from estimate import check_calibration, claims_of, describe, fit_of, rounded_f1


def estimate(work: Path, folder: Path, genes: str, *options: str) -> tuple[Result, str]:
    """Return the run, and a few words on it."""
    inputs = "-s", folder / "species.nwk", "-g", folder / genes, *options
    result = ilpdtl(work, "estimate", *inputs, "--formats", "recphyloxml", "--jobs", 2)
    return result, f"{folder.name}/{genes}: {describe(result)}"


def _score(result: Result, data: Path) -> float:
    return rounded_f1(result, known_transfers(data / "lifelike"))


def _lifelike(work: Path, data: Path, genes: str, least_f1: float, targets: Targets, *options: str) -> Result:
    result, words = estimate(work, data / "lifelike", genes, *options)
    true, score = known_transfers(data / "lifelike"), _score(result, data)
    ratio = fit_of(result)["totals"]["transfers"] / true.total()
    targets.check(score >= least_f1, f"{words}; F1 {score:.3f}")
    targets.check(abs(ratio - 1) <= 0.12, f"{ratio:.2f} times the true transfers")
    check_calibration(claims_of(result, true), 0.1, "transfers.tsv", targets)
    return result


def estimated(data: Path, work: Path, targets: Targets) -> None:
    _lifelike(work, data, "estimated", 0.6, targets)


def samples(data: Path, work: Path, targets: Targets) -> None:
    _lifelike(work, data, "samples", 0.59, targets, "--samples")


def true(data: Path, work: Path, targets: Targets) -> None:
    wrong = fit_of(_lifelike(work, data, "true", 0.7, targets))["tree_error"]["wrong_share"]
    targets.check(wrong < 0.02, f"{wrong:.1%} of the true trees' branches look wrong")


def shuffled(data: Path, work: Path, targets: Targets) -> None:
    """Lengths that say nothing must cost nothing."""
    random, length = Random(1), re.compile(r":[0-9.eE+-]+")
    (genes := work / "shuffled").mkdir()
    for path in sorted((data / "lifelike" / "estimated").iterdir()):
        lengths = length.findall(text := path.read_text())
        random.shuffle(lengths)
        (genes / path.name).write_text(length.sub(lambda _, lengths=lengths: lengths.pop(), text))
    used, ignored = (
        _score(estimate(work, data / "lifelike", str(genes), *flag)[0], data)
        for flag in ([], ["--ignore-lengths"])
    )
    targets.check(
        used >= ignored - 0.015, f"F1 {used:.3f} with shuffled lengths, and {ignored:.3f} without any"
    )


def none(data: Path, work: Path, targets: Targets) -> None:
    result, words = estimate(work, data / "no-transfers", "estimated")
    each = fit_of(result)["totals"]["transfers"] / len(result.rows)
    targets.check(each <= 0.5, f"{words}; {each:.2f} transfers a family")


def fungi(data: Path, work: Path, targets: Targets) -> None:
    result, words = estimate(work, data / "real-studies" / "fungi", "genes.nwk")
    sure = [row for row in read_table(result.folder / "transfers.tsv") if float(row["expected"]) >= 0.9]
    print(f"{words}; {fit_of(result)['totals']}")
    known = sum(bool(row["donor"]) for row in sure)
    targets.check(
        len(sure) <= 10, f"{len(sure)} transfers of 0.9 or more, {known} of them with a known donor"
    )
    tree = Phylo.read(result.folder / "dated.nwk", "newick")
    close, far = (tree.common_ancestor(a, b).distance(a) for a, b in (("scer", "smik"), ("calb", "lelo")))
    targets.check(close < far, f"scer and smik split at {close:.3f}, and calb and lelo at {far:.3f}")


def corrected(data: Path, work: Path, targets: Targets) -> None:
    folder = data / "lifelike"
    inputs = "-s", folder / "species.nwk", "-g", folder / "estimated", "--time-limit", 10, "--jobs", 2
    given, result = (
        ilpdtl(work, "reconcile", *inputs, "--formats", "trees", *flag) for flag in ([], ["--correct-trees"])
    )
    before, after = (tree_error(run.folder / "trees", folder / "true") for run in (given, result))
    scores = [f1(reported_transfers(run.folder), known_transfers(folder)) for run in (given, result)]
    targets.check(after <= 0.8 * before, f"tree error {after:.3f}, {after / before:.2f} of {before:.3f}")
    targets.check(scores[1] >= 0.48, f"F1 {scores[1]:.3f}, from {scores[0]:.3f}")
    targets.check(
        result.proven >= 0.95 * len(result.rows),
        f"{result.proven} of {len(result.rows)} proven, in {result.seconds:.0f} s, from {given.seconds:.0f}",
    )


PARTS = {part.__name__: part for part in (estimated, samples, true, shuffled, none, fungi, corrected)}


if __name__ == "__main__":
    run_parts(__doc__, PARTS)
