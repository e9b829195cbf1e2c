"""`estimate` on simulated and real data: python benchmarks/estimate.py DATA [PART...]."""

import argparse
import json
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean

from accuracy import Transfer, f1, known_transfers
from common import Result, Targets, ilpdtl, read_table, scratch
from dating import agreement

SETS = {"all-sampled": (0.83, 0.98), "fifth-sampled": (0.60, 0.97)}
Claims = list[tuple[float, bool]]


def expected_transfers(result: Result) -> dict[Transfer, float]:
    rows = read_table(result.folder / "transfers.tsv")
    return {(row["family"], row["donor"], row["recipient"]): float(row["expected"]) for row in rows}


def claims_of(result: Result, true: Counter[Transfer]) -> Claims:
    """Each transfer's probability, and whether it happened. An expected count of 1.3 claims 1 and 0.3."""
    found = expected_transfers(result).items()
    return [(min(count - n, 1), true[key] > n) for key, count in found for n in range(int(count + 0.99))]


def check_calibration(claims: Claims, most: float, what: str, targets: Targets) -> None:
    fifths = [[claim for claim in claims if min(int(5 * claim[0]), 4) == fifth] for fifth in range(5)]
    pairs = [
        (mean(p for p, _ in part), mean(happened for _, happened in part), len(part))
        for part in fifths
        if part
    ]
    words = ", ".join(f"{claimed:.2f}/{share:.2f} ({count:,})" for claimed, share, count in pairs)
    widest = max(abs(claimed - share) for claimed, share, _ in pairs)
    targets.check(widest <= most, f"{what}: claimed/true {words}; widest gap {widest:.3f}")


def describe(result: Result) -> str:
    found = json.loads((result.folder / "estimate.json").read_text())
    settled = "settled" if found["converged"] else "not settled"
    return f"{result.seconds:.0f} s, {result.megabytes:.0f} MB, {found['rounds']} rounds, {settled}"


def transfers(data: Path, work: Path, targets: Targets) -> None:
    for name, (least_f1, least_agreement) in SETS.items():
        folder = data / "known-transfers" / name
        result = ilpdtl(
            work, "estimate", "-s", folder / "species.nwk", "-g", folder / "genes.nwk", "--jobs", 2
        )
        true = known_transfers(folder)
        score = f1(+Counter({key: round(count) for key, count in expected_transfers(result).items()}), true)
        share = agreement(result.folder / "dated.nwk", folder / "true-dated.nwk")
        targets.check(result.seconds <= 300, f"{name}: {describe(result)}")
        targets.check(
            score >= least_f1 and share >= least_agreement, f"F1 {score:.3f}, agreement {share:.3f}"
        )
        check_calibration(claims_of(result, true), 0.05, "transfers.tsv", targets)
        events = [row for row in read_table(result.folder / "events.tsv") if row["kind"] == "transfer"]
        claims = [
            (float(r["probability"]), (r["family"], r["branch"], r["recipient"]) in true) for r in events
        ]
        check_calibration(claims, 0.05, "events.tsv", targets)


def few(data: Path, work: Path, targets: Targets) -> None:
    """Runs of one family and of ten, on as many of them as give each fifth a hundred claims or so."""
    for name in SETS:
        folder = data / "known-transfers" / name
        trees, true = (folder / "genes.nwk").read_text().split(), known_transfers(folder)
        for size, families in ((1, 100), (10, 200)):

            def run(first: int, folder: Path = folder, trees: list[str] = trees, size: int = size) -> Result:
                genes = work / f"{folder.name}-{size}-{first}"
                genes.write_text("".join(f"genes_{n + 1}: {trees[n]}\n" for n in range(first, first + size)))
                return ilpdtl(
                    work, "estimate", "-s", folder / "species.nwk", "-g", genes, "--formats", "none"
                )

            with ThreadPoolExecutor(2) as pool:
                results = list(pool.map(run, range(0, families, size)))
            claims = [claim for result in results for claim in claims_of(result, true)]
            check_calibration(
                claims, 0.1, f"{name}, runs of {size} in {mean(r.seconds for r in results):.0f} s", targets
            )


def dating(data: Path, work: Path, targets: Targets) -> None:
    folder = data / "dating-simulation"
    result = ilpdtl(work, "estimate", "-s", folder / "species.nwk", "-g", folder / "genes.nwk", "--jobs", 2)
    share = agreement(result.folder / "dated.nwk", folder / "true-dated.nwk")
    targets.check(
        result.seconds <= 600 and share >= 0.96,
        f"dating-simulation: agreement {share:.3f}, {describe(result)}",
    )


def study(data: Path, work: Path, targets: Targets) -> None:
    folder = data / "tree-of-life"
    result = ilpdtl(work, "estimate", "-s", folder / "species.nwk", "-g", folder / "genes", "--jobs", 2)
    targets.check(result.seconds <= 1800 and result.megabytes <= 2000, f"tree-of-life: {describe(result)}")


PARTS = {part.__name__: part for part in (transfers, few, dating, study)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; all if none is named")
    args, targets = parser.parse_args(), Targets()
    with scratch() as work:
        for name in args.parts or PARTS:
            PARTS[name](args.data, work, targets)
    targets.finish()


if __name__ == "__main__":
    main()
