"""Jane's files: python benchmarks/hosts.py DATA [NAME...]."""

import argparse
from pathlib import Path

from common import Targets, ilpdtl, read_table, scratch

OPTIMA = {"SFC": "33", "RH": "64", "COG4965": "60", "COG3715": "85", "Wolbachia": "891"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("names", nargs="*")
    args, targets = parser.parse_args(), Targets()
    with scratch() as work:
        for name in args.names or OPTIMA:
            study = "-s", args.data / "host-parasite" / f"{name}.nex", "--no-transfer-loss", "--jobs", 2, "-q"
            (row,) = ilpdtl(work, "reconcile", *study).rows
            targets.check(
                (row["status"], row["cost"]) == ("optimal", OPTIMA[name]),
                f"{name}: {row['cost']} in {row['seconds']} s",
            )
            costs, test = (
                ilpdtl(work, "costs", *study),
                ilpdtl(work, "significance", *study, "--trials", 1000),
            )
            regions, (found,) = (
                read_table(path) for path in (costs.folder / "regions.tsv", test.folder / "significance.tsv")
            )
            proven = sum(region["status"] == "optimal" for region in regions)
            words = f"  {proven} of {len(regions)} regions proven in {costs.seconds:.1f} s; "
            words += f"p = {found['p_value']} in {test.seconds:.1f} s"
            if name == "Wolbachia":
                print(words, costs.rows[0]["message"])
            else:
                targets.check(proven == len(regions) and costs.seconds + test.seconds <= 60, words)
    targets.finish()


if __name__ == "__main__":
    main()
