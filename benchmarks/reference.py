"""Proofs on real families: python benchmarks/reference.py DATA [--time-limit S] [--all] [--costs D T L]."""

import argparse
import statistics
import subprocess
import sys
from collections import Counter
from pathlib import Path

from common import TABLES_ONLY, Result, Targets, TreeOfLife, scratch


def describe(result: Result) -> None:
    rows = result.rows
    seconds = sorted(float(row["seconds"]) for row in rows)
    print(f"{result.proven} of {len(rows)} proven ({result.proven / len(rows):.2%})")
    print(f"wall {result.seconds:.1f} s; solving {sum(seconds):.1f} s; peak {result.megabytes:.0f} MB")
    quantiles = {share: seconds[int(share * len(rows))] for share in (0.9, 0.99)}
    print(f"seconds a family: median {statistics.median(seconds):.4f}; by quantile {quantiles}")
    print("settled by:", dict(Counter(record["settled_by"] or "nothing" for record in result.records())))
    dearer = sum(float(row["lower_bound"]) > float(row["undated_cost"]) for row in rows)
    print(f"ignoring time gives an impossible cost for {dearer} ({dearer / len(rows):.1%})")
    for row in rows:
        if row["status"] != "optimal":
            print(f"  open: {row['family']} {row['lower_bound']}..{row['cost']} ({gap(row):.2%})")


def gap(row: dict[str, str]) -> float:
    return float(row["cost"]) / float(row["lower_bound"]) - 1


def check_reference(result: Result, data: TreeOfLife, limit: float, checker: Path, targets: Targets) -> None:
    pairs = [(row, data.expected[row["family"]]) for row in result.rows]
    wrong = [
        row["family"]
        for row, known in pairs
        if float(row["cost"]) < float(known["lower"]) or float(row["lower_bound"]) > float(known["upper"])
    ]
    targets.check(not wrong, f"families that contradict the reference bounds: {wrong}")
    wrong = [row["family"] for row, known in pairs if row["undated_cost"] != known["undated_cost"]]
    targets.check(not wrong, f"families with another undated cost: {wrong}")
    files = sorted((result.folder / "recphyloxml").iterdir())
    checked = subprocess.run([sys.executable, checker, *files], capture_output=True, text=True)
    costs = [line.rpartition("cost=")[2] for line in checked.stdout.splitlines()]
    agrees = not checked.returncode and costs == [row["cost"] for row in result.rows]
    targets.check(agrees, f"the independent checker accepts all {len(files)} histories, at their costs")
    share = 1 if limit >= 60 else 0.99
    targets.check(result.proven >= share * len(pairs), f"at least {share:.0%} proven")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--all", action="store_true", help="all families, not only those in expected.tsv")
    parser.add_argument("--costs", nargs=3, default=["2", "3", "1"])
    parser.add_argument("--method", default="auto")
    parser.add_argument("--every", type=int, default=1, help="take every N-th family")
    parser.add_argument("--jobs", default=2)
    args = parser.parse_args()
    targets = Targets()
    with scratch() as work:
        data = TreeOfLife(args.data, work)
        families = (
            sorted(path.stem for path in data.folder.glob("genes/*")) if args.all else list(data.expected)
        )
        has_answers = not args.all and args.costs == ["2", "3", "1"] and args.method == "auto"
        costs = zip(("--dup-cost", "--transfer-cost", "--loss-cost"), args.costs, strict=True)
        result = data.reconcile(
            families[:: args.every],
            *(word for pair in costs for word in pair),
            *("--time-limit", args.time_limit, "--jobs", args.jobs, "--method", args.method),
            *(("--formats", "recphyloxml", "--no-support") if has_answers else TABLES_ONLY),
        )
        describe(result)
        targets.check(result.megabytes <= 2000, "no process passes 2 GB")
        if args.all and args.time_limit >= 60:
            gaps = [gap(row) for row in result.rows if row["status"] != "optimal"]
            targets.check(
                len(gaps) <= 2 and max(gaps, default=0) <= 0.01, "at most two are open, each within 1%"
            )
        if has_answers:
            checker = args.data / ".." / "tools" / "check_reconciliation.py"
            check_reference(result, data, args.time_limit, checker, targets)
    targets.finish()


if __name__ == "__main__":
    main()
