"""What --needed settles, and what it costs: python benchmarks/needed.py DATA [--time-limit S]."""

import argparse
from collections import Counter
from pathlib import Path

from common import Targets, TreeOfLife, read_table, scratch


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--time-limit", type=float, default=60)
    args, targets = parser.parse_args(), Targets()
    with scratch() as work:
        data = TreeOfLife(args.data, work)
        plain, asked = (
            data.reconcile(data.expected, "--time-limit", args.time_limit, *more)
            for more in ((), ["--needed"])
        )
        rows = [
            r for r in read_table(asked.folder / "events.tsv") if r["kind"] in ("duplication", "transfer")
        ]
        answers = Counter(row["needed"] or "open" for row in rows)
        print(dict(answers), "open in", dict(Counter(row["family"] for row in rows if not row["needed"])))
        settled = 1 - answers["open"] / len(rows)
        targets.check(
            settled >= 0.99, f"{settled:.2%} of {len(rows):,} events settled; {asked.proven} families proven"
        )
        targets.check(
            asked.seconds <= 5 * plain.seconds,
            f"{asked.seconds:.0f} s, against {plain.seconds:.0f} s without",
        )
    targets.finish()


if __name__ == "__main__":
    main()
