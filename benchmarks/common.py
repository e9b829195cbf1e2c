"""What the benchmarks share: running the command, and reading what it wrote."""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

Row = dict[str, str]
START = sys.executable, "-m", "ilpdtl"


@dataclass(frozen=True)
class Result:
    """`megabytes` is the peak resident memory of the largest process."""

    folder: Path
    seconds: float
    megabytes: float

    @property
    def rows(self) -> list[Row]:
        return read_table(self.folder / "summary.tsv")

    @property
    def proven(self) -> int:
        return sum(row["status"] == "optimal" for row in self.rows)

    def records(self) -> Iterator[dict]:
        with open(self.folder / "state" / "families.jsonl") as journal:
            yield from map(json.loads, journal)


def read_table(path: Path) -> list[Row]:
    with open(path, newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="ilpdtl-benchmark-") as folder:
        yield Path(folder)


def ilpdtl(work: Path, command: str, *arguments: object, start: Sequence[object] = START) -> Result:
    folder = Path(tempfile.mkdtemp(dir=work))
    one_job = ["--jobs", 1] * (command not in ("simulate", "merge"))  # unless the arguments ask for more
    words = list(map(str, [*start, command, *one_job, *arguments, "-o", folder]))
    began = time.perf_counter()
    process = subprocess.Popen(
        words + ["-q"] * (command in ("reconcile", "date", "estimate", "root")), stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"exit code {process.returncode} from: {' '.join(words)}")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Result(folder, time.perf_counter() - began, megabytes)


class TreeOfLife:
    def __init__(self, data: Path, work: Path) -> None:
        self.folder, self.work = data.resolve() / "tree-of-life", work
        self.species = self.folder / "species.nwk"
        self.expected = {row["family"]: row for row in read_table(self.folder / "expected.tsv")}

    def genes(self, family: str) -> Path:
        return self.folder / "genes" / f"{family}.nwk"

    def reconcile(self, families: Iterable[str], *options: object, species: Path | None = None) -> Result:
        listing = self.work / "families.tsv"
        listing.write_text("".join(f"{family}\t{self.genes(family)}\n" for family in families))
        return ilpdtl(self.work, "reconcile", "-s", species or self.species, "--gene-list", listing, *options)


TABLES_ONLY = ("--formats", "none", "--no-support")


class Targets:
    """Prints each figure beside its target. The exit code says whether all were met."""

    def __init__(self) -> None:
        self.missed = 0

    def check(self, met: bool, text: str) -> None:
        self.missed += not met
        print(f"{'met   ' if met else 'MISSED'} {text}", flush=True)

    def finish(self) -> None:
        sys.exit(bool(self.missed))


def run_parts(description: str, parts: Mapping[str, Callable[[Path, Path, Targets], None]]) -> None:
    """Run the parts that the command line names.

    Each is given the data, a folder to work in, and the targets.
    """
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=lambda path: Path(path).resolve())
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; all if none is named")
    args, targets = parser.parse_args(), Targets()
    with scratch() as work:
        for name in args.parts or parts:
            parts[name](args.data, work, targets)
    targets.finish()
