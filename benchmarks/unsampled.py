"""--unsampled on the reference families: python benchmarks/unsampled.py DATA [--eccetera BINARY]."""

import argparse
import re
import subprocess
import sys
from pathlib import Path

from common import TABLES_ONLY, Targets, TreeOfLife, scratch
from peer import eccetera
from reference import describe


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--eccetera", type=Path, help="the path of its binary")
    args, targets = parser.parse_args(), Targets()
    with scratch() as work:
        data = TreeOfLife(args.data, work)
        result = data.reconcile(data.expected, "--unsampled", "--formats", "recphyloxml,dated")
        describe(result)
        targets.check(result.proven >= 0.99 * len(data.expected), "at least 99% proven")
        known = list(data.expected.values())
        before = sum(float(row["lower"]) > float(row["undated_cost"]) for row in known)
        still = sum(
            float(r["lower_bound"]) > float(k["undated_cost"])
            for r, k in zip(result.rows, known, strict=True)
        )
        print(
            f"the cost that ignores time and unsampled lineages is impossible for {before}; with them, for "
            f"{still}"
        )
        checker = args.data / ".." / "tools" / "check_reconciliation.py"
        files = sorted(result.folder.glob("recphyloxml/*"))
        checked = subprocess.run([sys.executable, checker, "--unsampled", *files], capture_output=True)
        targets.check(not checked.returncode, "the independent checker accepts every history")
        if args.eccetera:
            dated, together = work / "dated.nwk", work / "together.nwk"
            dated.write_text(re.sub(r"\)\w+", ")", min(result.folder.glob("dated/*")).read_text()))
            together.write_text(
                "".join(data.genes(family).read_text().strip() + "\n" for family in data.expected)
            )
            ours = data.reconcile(data.expected, "--dated", "--unsampled", *TABLES_ONLY, species=dated)
            seconds, costs = eccetera(args.eccetera.resolve(), dated, together, 2, unsampled=True)
            same = sum(cost == float(row["cost"]) for cost, row in zip(costs, ours.rows, strict=True))
            targets.check(
                same == len(known),
                f"{same} costs equal ecceTERA's under dates; {ours.seconds:.1f} s against {seconds:.1f} s",
            )
    targets.finish()


if __name__ == "__main__":
    main()
