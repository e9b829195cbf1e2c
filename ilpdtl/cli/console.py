"""What the commands print: results, notes, errors and progress."""

import sys
from collections import Counter
from typing import Any, Self

import click

from ..model.errors import plural
from ..model.form import for_the_form
from ..read.notes import Notes


def say(text: str, is_aside: bool = False) -> None:
    """Print a message: a result on standard output, and an aside on standard error."""
    click.echo(for_the_form(text), err=is_aside)


class Console:
    def __init__(self, quiet: bool = False) -> None:
        self.quiet = quiet
        self._bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def _say(self, text: str) -> None:
        if self._bar is not None:
            self._bar.clear()
        say(text, is_aside=True)

    def note(self, text: str) -> None:
        if not self.quiet:
            self._say(f"Note: {text}")

    def notes(self, notes: Notes) -> None:
        for line in notes.lines():
            self.note(line)

    def error(self, text: str) -> None:
        self._say(f"Error: {text}")

    def progress(self, done: int, total: int, unit: str = "families") -> None:
        if self.quiet or total < 2 or not sys.stderr.isatty():
            return
        if self._bar is None:
            from tqdm import tqdm

            tqdm.monitor_interval = 0  # Its thread would be copied into forked workers.
            self._bar = tqdm(total=total, initial=done, unit=f" {unit}", leave=False, miniters=1)
        self._bar.total = total
        self._bar.update(done - self._bar.n)


def close_run(statuses: Counter[str], folder: str, success: str = "optimal") -> None:
    """Print the closing summary, and leave with the exit code of the contract."""
    parts = [f"{statuses[success]:,} {success.replace('optimal', 'proven optimal')}"]
    if statuses["feasible"]:
        parts.append(f"{statuses['feasible']:,} valid but not proven")
    if statuses["unused"]:
        parts.append(f"{statuses['unused']:,} unused")
    if statuses["error"]:
        parts.append(f"{statuses['error']:,} failed (summary.tsv says why)")
    say(f"{plural(statuses.total(), 'family', 'families')}: {', '.join(parts)}. Results are in {folder}")
    if statuses["error"]:
        sys.exit(3)
