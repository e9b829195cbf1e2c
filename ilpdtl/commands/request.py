"""What a user asks for. The commands and the API both build a Request, and its record is derived from it.

An option is a field of one of the parts, under the name that the command line gives it.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from decimal import Decimal
from functools import cached_property
from math import inf
from pathlib import Path
from typing import Any

from ..exact.graphs import Assumptions
from ..exact.problem import MEGABYTE
from ..exact.settings import Settings
from ..inputs.labels import RULES
from ..inputs.reader import Reader, ReadOptions
from ..inputs.species_tree import polytomies
from ..inputs.study import Paths
from ..model.costs import Costs, Number, parse_cost, plain
from ..model.errors import InputError, UsageError, one_of
from ..model.known_dates import Dates
from ..model.sample import PENALTY_UNIT, parse_weight
from ..model.species import SpeciesTree
from ..results.outputs import OutputOptions
from .command import Command


@dataclass(frozen=True)
class ModelOptions:
    dup_cost: Number = 2
    transfer_cost: Number = 3
    loss_cost: Number = 1
    no_transfer_loss: bool = False
    sample_weight: Number = 2
    unsampled: bool = False
    no_transfers: bool = False

    @cached_property
    def costs(self) -> Costs:
        return Costs.of(self.dup_cost, self.transfer_cost, self.loss_cost)

    def assumptions(self, species: SpeciesTree, dates: Dates, has_penalties: bool = False) -> Assumptions:
        weight = parse_weight(self.sample_weight) if has_penalties else Decimal(0)
        costs = self.costs.measuring(PENALTY_UNIT) if weight else self.costs
        return Assumptions(
            species, costs, dates, not self.no_transfer_loss, weight, self.unsampled, not self.no_transfers
        )


@dataclass(frozen=True)
class SearchOptions:
    method: str = Settings.method
    solver: str = Settings.solver
    time_limit: float = Settings.time_limit
    memory: int = Settings.memory // MEGABYTE
    no_support: bool = False
    needed: bool = False

    @property
    def settings(self) -> Settings:
        return Settings(
            self.method,
            self.solver,
            self.time_limit,
            self.memory * MEGABYTE,
            not self.no_support,
            self.needed,
        )


@dataclass(frozen=True)
class RunOptions:
    """The options that change no result."""

    output: str | None = None
    jobs: int = 1
    resume: bool = False
    overwrite: bool = False
    dry_run: bool = False
    quiet: bool = False

    @property
    def folder(self) -> Path:
        return Path(self.output or ".")


@dataclass(frozen=True)
class Request:
    """A command with all its options. `own` holds the options that only this command has."""

    command: Command
    paths: Paths
    model: ModelOptions
    search: SearchOptions
    reading: ReadOptions
    output: OutputOptions
    handling: RunOptions
    own: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, command: Command, **options: Any) -> "Request":
        if options.get("time_limit", 1) is None:
            options["time_limit"] = inf
        kinds = Paths, ModelOptions, SearchOptions, ReadOptions, OutputOptions, RunOptions
        parts: list[Any] = [
            kind(**{f.name: options.pop(f.name) for f in fields(kind) if f.name in options}) for kind in kinds
        ]
        request = cls(command, *parts)
        request.own.update({"batch": None} | options)
        one_of("species_from", request.reading.species_from, RULES)
        if not request.search.time_limit > 0:
            limit = request.search.time_limit
            raise InputError(f"time_limit cannot be {limit}. Give a positive number of seconds.")
        request._check_samples()
        return request

    @property
    def read_options(self) -> ReadOptions:
        """The options for the reader.

        `significance` lets the reader pass polytomies, so that `check_species` can name their cure.
        """
        resolves = self.reading.resolve_species or self.command.tests_agreement or self.command.seeks_root
        return replace(self.reading, resolve_species=resolves, seeks_root=self.command.seeks_root)

    @property
    def corrects_trees(self) -> bool:
        return bool(self.own.get("correct_trees"))

    def assumptions(self, reader: Reader, has_samples: bool) -> Assumptions:
        given = self.model.assumptions(reader.species, reader.dates, has_samples or self.corrects_trees)
        return replace(given, corrects_trees=self.corrects_trees, seeks_root=self.command.seeks_root)

    def resuming(self, formats: Sequence[str], kept: Mapping[str, Any]) -> "Request":
        """Return it with the `formats` and `kept` options of the run it resumes, and any corrected trees."""
        formats = tuple(dict.fromkeys((*formats, *self.output.formats, *["trees"] * self.corrects_trees)))
        reading, output = (
            {k: v for k, v in kept.items() if hasattr(part, k)} for part in (self.reading, self.output)
        )
        return replace(
            self,
            reading=replace(self.reading, **reading),
            output=replace(self.output, formats=formats, **output),
        )

    def check_species(self, reader: Reader) -> None:
        if self.command.tests_agreement and reader.unresolved:
            tree, node = reader.tree, polytomies(reader.tree)[0]
            raise tree.error(
                node,
                f"{tree.describe(node)} has {tree.parent.count(node)} children; a test needs two. "
                "--resolve-species would fit it to the very trees that are tested, and so make them agree. "
                "Resolve it by other evidence, or root it with --outgroup if it is unrooted.",
            )

    def _check_samples(self) -> None:
        reading = self.reading
        parse_weight(self.model.sample_weight)
        if not 0 <= reading.burn_in < 1:
            raise UsageError(f"--burn-in cannot be {reading.burn_in:g}. Give a share below 1, such as 0.25.")
        if reading.burn_in and not reading.samples:
            raise UsageError("--burn-in is for samples of trees. Add --samples.")
        if reading.samples and reading.collapse_below is not None:
            raise UsageError("a sample says itself which branches are weak. Leave out --collapse-below.")

    def record(self) -> dict[str, Any]:
        """The command and every option that can change a result, as run.json holds them."""
        options = {
            k: v
            for part in (self.model, self.search, self.reading, self.output)
            for k, v in asdict(part).items()
            if k not in self.command.lacks or v != getattr(type(part), k)
        }
        options |= {
            key: plain(parse_cost(value))
            for key, value in options.items()
            if key.endswith(("_cost", "_weight"))
        }
        del options["seeks_root"]
        options["time_limit"] = f"{self.search.time_limit:g}"
        return {"command": self.command.name, "options": json.loads(json.dumps(options | self.own))}
