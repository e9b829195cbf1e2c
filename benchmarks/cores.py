"""One hard family at a time, with one job and with several: python benchmarks/cores.py DATA [--jobs N]."""

import argparse
from pathlib import Path

from common import TABLES_ONLY, Targets, TreeOfLife, scratch

FAMILIES = ("COG1538", "COG1846", "COG1960", "COG0488")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--jobs", type=int, default=2)
    args, targets = parser.parse_args(), Targets()
    with scratch() as work:
        data = TreeOfLife(args.data, work)
        for family in FAMILIES:
            runs = [data.reconcile([family], "--jobs", jobs, *TABLES_ONLY) for jobs in (1, args.jobs)]
            alone, together = (float(run.rows[0]["seconds"]) for run in runs)
            histories = {(run.folder / "events.tsv").read_text() for run in runs}
            targets.check(
                all(run.proven for run in runs) and len(histories) == 1,
                f"{family}: the same proven history in {alone:.1f} s and, "
                f"with {args.jobs} jobs, {together:.1f} s",
            )
    targets.finish()


if __name__ == "__main__":
    main()
