"""The time that `estimate` takes, and how it grows: python benchmarks/estimate_speed.py DATA [PART...]."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from random import Random

from accuracy import known_transfers
from common import START, Result, Targets, ilpdtl, run_parts
from dating import agreement
from estimate import claims_of, describe, expected_transfers, fit_of, rounded_f1, widest_gap

CHECKOUT = Path(__file__).resolve().parents[1]
RELEASE = "695f88f"  # version 0.1.0
PYTHON_MEGABYTES = 120
RATES = "--dup-rate", 0.0005, "--transfer-rate", 0.0015, "--loss-rate", 0.0015
_IMPORTS = """from ilpdtl.cli import main
from ilpdtl.likelihood import chains, evidence, expected_events, fit, slices"""
SHORTCUTS = {
    "dropping splits": "fit._LEAST_USE = 1e-4",
    "any change": "",
    "the early stages": "fit.SCHEDULE = fit.Schedule(early_families=10**6)",
    "dropping classes": "evidence.LEAST_SHARE = 0",
}


def _lifelike(data: Path, work: Path, *options: object, start: tuple[object, ...] = START) -> Result:
    folder = data / "lifelike"
    return ilpdtl(
        work, "estimate", "-s", folder / "species.nwk", "-g", folder / "estimated", *options, start=start
    )


def _after(change: str) -> tuple[object, ...]:
    """Return the words that start ilpdtl with some of its constants changed."""
    return sys.executable, "-c", f"{_IMPORTS}\n{change}\nmain()"


@cache
def _installed(commit: str, work: Path) -> tuple[object, ...]:
    """Return the words that start an earlier commit."""
    source = f"git+{CHECKOUT.as_uri()}@{commit}"
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", work / commit, source],
        check=True,
    )
    return "env", "-C", work / commit, *START


def lifelike(data: Path, work: Path, targets: Targets) -> None:
    earlier = _lifelike(data, work, start=_installed(RELEASE, work))
    one, two = (_lifelike(data, work, "--jobs", jobs) for jobs in (1, 2))
    ratio, gain = one.seconds / earlier.seconds, one.seconds / two.seconds
    targets.check(ratio <= 1, f"{ratio:.2f} times the {earlier.seconds:.0f} s of {RELEASE}: {describe(one)}")
    targets.check(gain >= 1.7, f"two jobs are {gain:.2f} times as fast")
    ranks = _lifelike(data, work, start=(Path(sys.executable).with_name("mpiexec"), "-n", 2, *START))
    is_same = expected_transfers(ranks) == expected_transfers(two) and fit_of(ranks) == fit_of(one)
    targets.check(
        is_same, f"two MPI processes give the same, {one.seconds / ranks.seconds:.2f} times as fast"
    )


def relatives(data: Path, work: Path, targets: Targets) -> None:
    """Close strains, simulated and real, beside the release."""
    studies = {
        "strains": ("-s", data / "strains" / "species.nwk", "-g", data / "strains" / "estimated"),
        "orthofinder": ("-s", data / "orthofinder", "--resolve-species"),
    }
    for name, words in studies.items():
        earlier, now = (
            ilpdtl(work, "estimate", *words, "--jobs", 2, start=start)
            for start in (_installed(RELEASE, work), START)
        )
        ratio = now.seconds / earlier.seconds
        targets.check(
            ratio <= 0.5,
            f"{name}: {ratio:.2f} times the {earlier.seconds:.0f} s of {RELEASE}: {describe(now)}",
        )


def study(data: Path, work: Path, targets: Targets) -> None:
    """Every tenth real family, and then all."""
    folder = data / "tree-of-life"
    files = sorted((folder / "genes").iterdir())
    tenth, whole = (
        ilpdtl(work, "estimate", "-s", folder / "species.nwk", "-g", *genes, "--jobs", 2)
        for genes in (files[9::10], [folder / "genes"])
    )
    targets.check(fit_of(whole)["converged"] and whole.seconds <= 1200, f"tree-of-life: {describe(whole)}")
    growth, more = whole.seconds / tenth.seconds, len(whole.rows) / len(tenth.rows)
    targets.check(
        growth <= 1.1 * more,
        f"{more:.1f} times the families take {growth:.1f} times as long as {describe(tenth)}",
    )


def _estimated(
    work: Path, folder: Path, *options: object, start: tuple[object, ...] = START
) -> tuple[Result, float]:
    """Return the run on a simulation's bare species tree, and its F1."""
    result = ilpdtl(
        work,
        "estimate",
        "-s",
        folder / "species.nwk",
        "-g",
        folder / "genes",
        "--jobs",
        2,
        *options,
        start=start,
    )
    return result, rounded_f1(result, known_transfers(folder))


def species(data: Path, work: Path, targets: Targets) -> None:
    folder = ilpdtl(work, "simulate", "--species-count", 1000, "--families", 40, *RATES).folder
    result, score = _estimated(work, folder)
    fit = fit_of(result)
    targets.check(
        fit["converged"] and fit["families"] == 40 and result.seconds <= 1200 and score >= 0.7,
        f"1,000 species in {fit['slices']} slices: F1 {score:.3f}, {describe(result)}",
    )


def _random_tree(names: list[str], random: Random) -> str:
    while names[1:]:
        names.append(f"({names.pop(random.randrange(len(names)))},{names.pop(random.randrange(len(names)))})")
    return f"{names[0]};\n"


def memory(data: Path, work: Path, targets: Targets) -> None:
    """Random trees of many species or many genes, and then more real families than the memory holds."""
    random, folder, cases = Random(1), data / "tree-of-life", []
    for count, families, genes, budget in ((20_000, 3, 8, 1500), (2_500, 3, 8, 100), (50, 1, 10_000, 500)):
        names, files = [f"S{n}" for n in range(count)], (work / f"{count}.nwk", work / f"genes-{count}.nwk")
        leaves = ([f"{random.choice(names)}_{n}" for n in range(genes)] for _ in range(families))
        files[1].write_text("".join(_random_tree(own, random) for own in leaves))
        files[0].write_text(_random_tree(names, random))
        cases.append((f"{families} of {genes:,} genes on {count:,} species", files[0], files[1:], budget))
    cases.append(
        ("424 real families", folder / "species.nwk", sorted((folder / "genes").iterdir())[9::10], 60)
    )
    for what, species, genes, budget in cases:
        result = ilpdtl(
            work, "estimate", "-s", species, "-g", *genes, "--memory", budget, "--formats", "none"
        )
        targets.check(
            result.megabytes <= budget + PYTHON_MEGABYTES,
            f"{what}: {result.megabytes:.0f} MB under --memory {budget}, {result.seconds:.0f} s, "
            f"{fit_of(result)['families_fitted']} fitted",
        )


def slices(data: Path, work: Path, targets: Targets) -> None:
    """22 slices on 100 species are about as wide as 32 on 1,000. Lengths would hide their cost."""
    model = "--sampled", 0.5, "--rate-spread", 0.3, "--least-genes", 4, *RATES
    folder = ilpdtl(work, "simulate", "--species-count", 100, "--families", 100, *model).folder
    (narrow, most), (wide, score) = (
        _estimated(work, folder, "--ignore-lengths", "--formats", "none", start=_after(change))
        for change in ("", "slices.ALL_NARROW, slices.MOST_WIDE = 0, 22")
    )
    counts = [fit_of(result)["slices"] for result in (narrow, wide)]
    targets.check(
        counts == [100, 22] and score >= most - 0.02,
        f"F1 {score:.3f} in 22 slices and {wide.seconds:.0f} s; {most:.3f} in all and {narrow.seconds:.0f} s",
    )


def shortcuts(data: Path, work: Path, targets: Targets) -> None:
    """Each shortcut of the fit is turned off in turn."""
    true = known_transfers(data / "lifelike")

    def without(name: str) -> tuple[float, str]:
        result = _lifelike(data, work, "--formats", "none", start=_after(SHORTCUTS[name]))
        order = agreement(result.folder / "dated.nwk", data / "lifelike" / "true-dated.nwk")
        score, gap = rounded_f1(result, true), widest_gap(claims_of(result, true))
        return (
            score,
            f"without {name}: F1 {score:.3f}, agreement {order:.3f}, gap {gap:.3f}, {describe(result)}",
        )

    with ThreadPoolExecutor(2) as pool:
        found = dict(zip(SHORTCUTS, pool.map(without, SHORTCUTS), strict=True))
    for score, words in found.values():
        targets.check(score <= found["any change"][0] + 0.01, words)


if __name__ == "__main__":
    run_parts(
        __doc__,
        {part.__name__: part for part in (lifelike, relatives, study, species, memory, slices, shortcuts)},
    )
