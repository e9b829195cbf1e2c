"""Start-up, reading, rooting, outputs and workers: python benchmarks/overheads.py DATA."""

import argparse
import statistics
import time
from pathlib import Path

from common import TABLES_ONLY, Targets, TreeOfLife, ilpdtl, scratch

from ilpdtl.read.any_format import read_one_tree
from ilpdtl.read.notes import Notes
from ilpdtl.read.text import from_text

EXAMPLE = Path(__file__).resolve().parents[1] / "test-data" / "example"


def reading_seconds(depth: int) -> float:
    source = from_text(
        "(" * depth + "A0" + "".join(f",A{i}:0.1)" for i in range(1, depth + 1)) + ";", "ladder"
    )
    began = time.perf_counter()
    read_one_tree(source, Notes())
    return time.perf_counter() - began


def rooting(data: TreeOfLife, targets: Targets) -> None:
    near = [
        path.stem
        for path in sorted(data.folder.glob("genes/*"))
        if 90 <= path.read_text().count(",") + 1 <= 110
    ]
    rooted, unrooted = (
        data.reconcile(near, "--time-limit", 2, *TABLES_ONLY, *flag) for flag in ([], ["--reroot"])
    )
    ratios = [
        float(b["seconds"]) / float(a["seconds"]) for a, b in zip(rooted.rows, unrooted.rows, strict=True)
    ]
    median = statistics.median(ratios)
    targets.check(
        median <= 10,
        f"rooting takes {median:.1f} times as long, at the median of {len(near)} families of 90 to 110 "
        f"leaves ({unrooted.proven} proven in 2 s)",
    )


def outputs_and_workers(data: TreeOfLife, targets: Targets) -> None:
    bare = data.reconcile(data.expected, "--time-limit", 1, *TABLES_ONLY)
    full = data.reconcile(data.expected, "--time-limit", 1)
    targets.check(
        full.seconds - bare.seconds <= 30, f"default outputs add {full.seconds - bare.seconds:.1f} s"
    )
    print(f"report.html has {(full.folder / 'report.html').stat().st_size / 1e6:.1f} MB")
    two = data.reconcile(data.expected, "--time-limit", 1, "--jobs", 2)
    gain = full.seconds / two.seconds
    targets.check(
        gain >= 1.8, f"two workers are {gain:.2f} times as fast as one, which takes {full.seconds:.1f} s"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    args = parser.parse_args()
    targets = Targets()
    with scratch() as work:
        runs = [
            ilpdtl(work, "reconcile", "-s", EXAMPLE / "species.nwk", "-g", EXAMPLE / "genes")
            for _ in range(5)
        ]
        seconds = statistics.median(run.seconds for run in runs)
        targets.check(seconds < 1, f"the example takes {seconds:.2f} s, start-up included")
        short, long = reading_seconds(10_000), reading_seconds(80_000)
        targets.check(
            long / short < 12,
            f"a tree 10,000 deep reads in {short:.3f} s; "
            f"8 times as deep takes {long / short:.1f} times as long",
        )
        data = TreeOfLife(args.data, work)
        rooting(data, targets)
        outputs_and_workers(data, targets)
    targets.finish()


if __name__ == "__main__":
    main()
