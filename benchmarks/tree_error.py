"""How results hold on gene trees with errors: python benchmarks/tree_error.py DATA [PART...]."""

from collections import Counter
from pathlib import Path

from accuracy import f1, known_transfers, reported_transfers, tree_error
from common import Result, Targets, ilpdtl, read_table, run_parts
from estimate import claims_of, describe, expected_transfers, fit_of, widest_gap


def estimate(work: Path, folder: Path, genes: str, *options: str) -> tuple[Result, str]:
    """Return the run, and a few words on it."""
    inputs = "-s", folder / "species.nwk", "-g", folder / genes, *options
    result = ilpdtl(work, "estimate", *inputs, "--formats", "none", "--jobs", 2)
    return result, f"{folder.name}/{genes}: {describe(result)}"


def _lifelike(work: Path, data: Path, genes: str, *options: str) -> tuple[Result, float, float]:
    """Return the run, its F1, and its expected transfers over the true ones."""
    result, words = estimate(work, data / "lifelike", genes, *options)
    true = known_transfers(data / "lifelike")
    print(f"{words}; widest gap in calibration {widest_gap(claims_of(result, true)):.2f}")
    found = +Counter({key: round(count) for key, count in expected_transfers(result).items()})
    return result, f1(found, true), fit_of(result)["totals"]["transfers"] / true.total()


def estimated(data: Path, work: Path, targets: Targets) -> None:
    _, score, ratio = _lifelike(work, data, "estimated")
    targets.check(score >= 0.56, f"F1 {score:.3f}")
    targets.check(abs(ratio - 1) <= 0.12, f"{ratio:.2f} times the true transfers")


def samples(data: Path, work: Path, targets: Targets) -> None:
    _, score, ratio = _lifelike(work, data, "samples", "--samples")
    targets.check(score >= 0.554, f"F1 {score:.3f}, and {ratio:.2f} times the true transfers")


def true(data: Path, work: Path, targets: Targets) -> None:
    result, score, ratio = _lifelike(work, data, "true")
    wrong = fit_of(result)["tree_error"]["wrong_share"]
    targets.check(
        wrong < 0.02, f"{wrong:.1%} wrong; F1 {score:.3f}, and {ratio:.2f} times the true transfers"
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


PARTS = {part.__name__: part for part in (estimated, samples, true, none, fungi, corrected)}


if __name__ == "__main__":
    run_parts(__doc__, PARTS)
