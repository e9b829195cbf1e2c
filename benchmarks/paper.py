"""The paper's table, on 100 simulated families of 17 species: python benchmarks/paper.py [--slow-every N]."""

import argparse
import statistics
from pathlib import Path

from common import TABLES_ONLY, Result, Targets, ilpdtl, read_table, scratch

from ilpdtl.exact import brute_force
from ilpdtl.inputs.species_tree import to_species_tree
from ilpdtl.model.known_dates import Dates
from ilpdtl.read.any_format import read_one_tree
from ilpdtl.read.notes import Notes
from ilpdtl.read.text import read_source


def spread(values: list[float]) -> str:
    return " | ".join(f"{value:.5g}" for value in (min(values), statistics.mean(values), max(values)))


def column(result: Result, name: str) -> dict[str, float]:
    return {row["family"]: float(row[name]) for row in result.rows}


def simulate(work: Path) -> Path:
    """The first seed whose tree has few enough rankings for brute force."""
    for seed in range(1, 1000):
        folder = ilpdtl(work, "simulate", "--seed", seed).folder
        species = to_species_tree(
            read_one_tree(read_source(folder / "species.nwk", Notes()), Notes()), Notes()
        )
        if (count := brute_force.count_rankings(species, Dates())[0]) <= brute_force.MOST_RANKINGS // 10:
            print(f"seed {seed}: {count:,} rankings")
            return folder
    raise SystemExit("no seed gave a small enough tree")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--slow-every", type=int, default=10, help="slow methods get every N-th family")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--jobs", default=2)
    args = parser.parse_args()
    targets = Targets()
    with scratch() as work:
        folder = simulate(work)
        files = ("-s", folder / "species.nwk", "-g", folder / "genes", "--time-limit", args.time_limit)
        subset = ("--batch", f"1/{args.slow_every}", "--memory", 8000)
        methods = {
            "auto": (),
            "auto, no TL": ("--no-transfer-loss",),
            "compact ILP": ("--method", "ilp"),
            "brute force": ("--method", "brute-force", *subset),
            "published ILP, no TL": ("--method", "paper", "--no-transfer-loss", *subset),
            "published ILP": ("--method", "paper", *subset),
        }
        print("| Seconds | Finished | Least | Mean | Most |")
        results = {}
        for name, options in methods.items():
            result = results[name] = ilpdtl(
                work, "reconcile", *files, *options, "--jobs", args.jobs, *TABLES_ONLY
            )
            # A method that timed out may still be optimal, if the fallback happens to meet the undated bound.
            finished = sum(
                record["settled_by"] not in ("", "bounds at the limit") for record in result.records()
            )
            seconds = list(column(result, "seconds").values())
            print(
                f"| {name} | {finished} of {len(seconds)} | {spread(seconds)} | peak "
                f"{result.megabytes:.0f} MB",
                flush=True,
            )
        costs, without = column(results["auto"], "cost"), column(results["auto, no TL"], "cost")
        print(f"| leaves | | {spread([int(row['genes']) for row in read_table(folder / 'truth.tsv')])} |")
        print(f"| cost | | {spread(list(costs.values()))} |")
        print(
            "| no-TL cost / optimum | | "
            f"{spread([without[f] / cost if cost else 1 for f, cost in costs.items()])} |"
        )
        agree = all(
            float(row["lower_bound"])
            <= (without if "no TL" in name else costs)[row["family"]]
            <= float(row["cost"])
            for name, result in results.items()
            for row in result.rows
        )
        targets.check(agree, "all methods agree on the optimum")
        targets.check(results["auto"].proven == 100, "auto proves all 100")
        slow, fast = column(results["published ILP"], "seconds"), column(results["auto"], "seconds")
        ratio = sum(slow.values()) / sum(fast[family] for family in slow)
        targets.check(
            ratio >= 1000,
            f"on the same families auto is at least {ratio:,.0f} times faster than the published ILP",
        )
    targets.finish()


if __name__ == "__main__":
    main()
