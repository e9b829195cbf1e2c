"""What installing takes in a fresh environment: python benchmarks/install.py [COMMIT...]."""

import argparse
import subprocess
import sys
import time
from pathlib import Path

from common import scratch

CHECKOUT = Path(__file__).resolve().parents[1]


def seconds(*words: object) -> float:
    began = time.perf_counter()
    subprocess.run([str(word) for word in words], check=True, capture_output=True)
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commits", nargs="*", default=["HEAD"])
    for commit in parser.parse_args().commits:
        with scratch() as work:
            seconds(sys.executable, "-m", "venv", work / "venv")
            seconds("git", "clone", CHECKOUT, work / "clone")
            seconds("git", "-C", work / "clone", "checkout", commit)
            pip = work / "venv" / "bin" / "pip"
            building = seconds(pip, "wheel", "--no-deps", "-w", work, work / "clone")
            rest = seconds(pip, "install", *work.glob("*.whl"))
            print(
                f"{commit}: {building:.0f} s to build, and {rest:.0f} s to install with the libraries",
                flush=True,
            )


if __name__ == "__main__":
    main()
