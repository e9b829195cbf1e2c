"""`estimate` on simulated and real data: python benchmarks/estimate.py DATA [PART...]."""

import json
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import permutations
from pathlib import Path
from statistics import mean

from accuracy import Transfer, f1, known_transfers
from common import Result, Targets, ilpdtl, read_table, run_parts
from dating import agreement

SETS = {"all-sampled": (0.834, 0.972), "fifth-sampled": (0.615, 0.972)}  # F1 and agreement
Claims = list[tuple[float, bool]]


def expected_transfers(result: Result) -> dict[Transfer, float]:
    """Those with a known donor."""
    rows = (row for row in read_table(result.folder / "transfers.tsv") if row["donor"])
    return {(row["family"], row["donor"], row["recipient"]): float(row["expected"]) for row in rows}


def rounded_f1(result: Result, true: Counter[Transfer]) -> float:
    return f1(+Counter({key: round(count) for key, count in expected_transfers(result).items()}), true)


def claims_of(result: Result, true: Counter[Transfer]) -> Claims:
    """Each transfer's probability, and whether it happened. An expected count of 1.3 claims 1 and 0.3."""
    found = expected_transfers(result).items()
    return [(min(count - n, 1), true[key] > n) for key, count in found for n in range(int(count + 0.99))]


def fifths(claims: Claims) -> list[tuple[float, float, int]]:
    """Return the mean probability, the share that happened and the count, for each fifth of the range."""
    parts = ([claim for claim in claims if min(int(5 * claim[0]), 4) == fifth] for fifth in range(5))
    return [(mean(p for p, _ in part), mean(hit for _, hit in part), len(part)) for part in parts if part]


def widest_gap(claims: Claims) -> float:
    return max(abs(claimed - share) for claimed, share, _ in fifths(claims))


def calibration(claims: Claims) -> str:
    words = ", ".join(f"{claimed:.2f}/{share:.2f} ({count:,})" for claimed, share, count in fifths(claims))
    return f"claimed/true {words}; widest gap {widest_gap(claims):.3f}"


def check_calibration(claims: Claims, most: float, what: str, targets: Targets) -> None:
    targets.check(widest_gap(claims) <= most, f"{what}: {calibration(claims)}")


def fit_of(result: Result) -> dict:
    return json.loads((result.folder / "estimate.json").read_text())


def describe(result: Result) -> str:
    found = fit_of(result)
    settled = "settled" if found["converged"] else "not settled"
    return (
        f"{result.seconds:.0f} s, {result.megabytes:.0f} MB, {found['rounds']} rounds, {settled}, "
        f"{found['tree_error']['wrong_share']:.1%} of the branches look wrong"
    )


def transfers(data: Path, work: Path, targets: Targets) -> None:
    for name, (least_f1, least_agreement) in SETS.items():
        folder = data / "known-transfers" / name
        result = ilpdtl(
            work, "estimate", "-s", folder / "species.nwk", "-g", folder / "genes.nwk", "--jobs", 2
        )
        true = known_transfers(folder)
        score = rounded_f1(result, true)
        share = agreement(result.folder / "dated.nwk", folder / "true-dated.nwk")
        targets.check(result.seconds <= 300, f"{name}: {describe(result)}")
        targets.check(
            score >= least_f1 and share >= least_agreement, f"F1 {score:.3f}, agreement {share:.3f}"
        )
        check_calibration(claims_of(result, true), 0.05, "transfers.tsv", targets)
        events = read_table(result.folder / "likeliest" / "events.tsv")
        events = [row for row in events if row["kind"] == "transfer" and row["branch"]]
        claims = [
            (float(r["probability"]), (r["family"], r["branch"], r["recipient"]) in true) for r in events
        ]
        check_calibration(claims, 0.05, "likeliest/events.tsv", targets)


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
        result.seconds <= 600 and share >= 0.964,
        f"dating-simulation: agreement {share:.3f}, {describe(result)}",
    )


def genome_sizes(path: Path) -> Counter[str]:
    sizes: Counter[str] = Counter()
    for row in read_table(path):
        sizes[row["branch"]] += float(row["copies"])
    return sizes


def ancestral_error(found: Counter[str], true: Counter[str], ancestors: list[str]) -> float:
    return sum(abs(found[node] - true[node]) for node in ancestors) / sum(true[node] for node in ancestors)


def f1_of_the_likeliest(claims: Claims, true: Counter[Transfer]) -> float:
    """Of as many of the likeliest transfers as are expected."""
    count = round(sum(probability for probability, _ in claims))
    return (
        2
        * sum(happened for _, happened in sorted(claims, key=lambda c: -c[0])[:count])
        / (count + true.total())
    )


def young(data: Path, work: Path, targets: Targets) -> None:
    folder = data / "young"
    result = ilpdtl(work, "estimate", "-s", folder / "species.nwk", "-g", folder / "true", "--jobs", 2)
    true, sizes, ancestors = (
        known_transfers(folder),
        genome_sizes(folder / "copies.tsv"),
        fit_of(result)["ranking"],
    )
    found = genome_sizes(result.folder / "expected.tsv")
    root, error, claims = ancestors[0], ancestral_error(found, sizes, ancestors), claims_of(result, true)
    print(f"young: {describe(result)}; {fit_of(result)['totals']}")
    targets.check(
        abs(found[root] / sizes[root] - 1) <= 0.25,
        f"{found[root]:.1f} genes at the root, of {sizes[root]:.0f}",
    )
    targets.check(error <= 0.1, f"ancestral error {error:.3f}")
    score = f1_of_the_likeliest(claims, true)
    targets.check(score >= 0.303, f"F1 of the likeliest {score:.3f}")
    check_calibration(claims, 0.15, "transfers.tsv", targets)


def _three_seeds(work: Path, folder: Path, genes: list[Path], targets: Targets) -> None:
    inputs = "-s", folder / "species.nwk", "-g", *genes, "--formats", "none", "--jobs", 2
    fits = [fit_of(ilpdtl(work, "estimate", *inputs, "--seed", seed)) for seed in (1, 2, 3)]
    roots, converged = [fit["root_genome"] for fit in fits], sum(fit["converged"] for fit in fits)
    targets.check(max(roots) <= 1.1 * min(roots), f"{folder.name}: roots of {roots}; {converged} converged")
    is_reversed = [
        other["ranking"].index(pair["older"]) > other["ranking"].index(pair["younger"])
        for one, other in permutations(fits, 2)
        for pair in one["neighbours"]
        if (pair["probability"] or 0) >= 0.95
    ]
    targets.check(
        not any(is_reversed), f"another seed reverses {sum(is_reversed)} of {len(is_reversed)} sure orders"
    )


def seeds(data: Path, work: Path, targets: Targets) -> None:
    """Three seeds must give like roots, and none may reverse an order that another is sure of."""
    for name, genes in (("real-studies/cyanobacteria", "genes"), ("young", "true")):
        _three_seeds(work, data / name, [data / name / genes], targets)
    folder = data / "tree-of-life"
    _three_seeds(work, folder, sorted((folder / "genes").iterdir())[::27], targets)


PARTS = {part.__name__: part for part in (transfers, young, seeds, few, dating)}


if __name__ == "__main__":
    run_parts(__doc__, PARTS)
