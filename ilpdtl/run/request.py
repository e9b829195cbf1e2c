"""What a user asks for. The commands and the API both build a Request, and its record is derived from it.

An option is a field of one of the parts, under the name that the command line gives it.
"""

import json
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from ..inputs.labels import RULES
from ..inputs.reader import ReadOptions
from ..inputs.study import Paths
from ..model.clades import Clades
from ..model.costs import Costs, Number, parse_cost, plain
from ..model.dates import Dates
from ..model.errors import InputError, one_of
from ..model.species import SpeciesTree
from ..solve.problem import MEGABYTE, Problem
from ..solve.settings import Settings
from .outputs import OutputOptions


@dataclass(frozen=True)
class ModelOptions:
    dup_cost: Number = 2
    transfer_cost: Number = 3
    loss_cost: Number = 1
    no_transfer_loss: bool = False

    @cached_property
    def costs(self) -> Costs:
        return Costs.of(self.dup_cost, self.transfer_cost, self.loss_cost)

    def problem(self, species: SpeciesTree, clades: Clades, dates: Dates) -> Problem:
        return Problem(species, clades, self.costs, dates, not self.no_transfer_loss)


@dataclass(frozen=True)
class SearchOptions:
    method: str = Settings.method
    solver: str = Settings.solver
    time_limit: float = Settings.time_limit
    memory: int = Settings.memory // MEGABYTE
    no_support: bool = False

    @property
    def settings(self) -> Settings:
        return Settings(
            self.method, self.solver, self.time_limit, self.memory * MEGABYTE, not self.no_support
        )


@dataclass(frozen=True)
class Handling:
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
    """`own` holds the options that only this command has."""

    command: str
    paths: Paths
    model: ModelOptions
    search: SearchOptions
    reading: ReadOptions
    output: OutputOptions
    handling: Handling
    own: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, command: str, **options: Any) -> "Request":
        kinds = Paths, ModelOptions, SearchOptions, ReadOptions, OutputOptions, Handling
        parts: list[Any] = [
            kind(**{f.name: options.pop(f.name) for f in fields(kind) if f.name in options}) for kind in kinds
        ]
        request = cls(command, *parts)
        request.own.update({"batch": None} | options)
        one_of("species_from", request.reading.species_from, RULES)
        if not request.search.time_limit > 0:
            limit = request.search.time_limit
            raise InputError(f"time_limit cannot be {limit}. Give a positive number of seconds.")
        return request

    def record(self) -> dict[str, Any]:
        """The command and every option that can change a result, as run.json holds them."""
        options = {
            k: v
            for part in (self.model, self.search, self.reading, self.output)
            for k, v in asdict(part).items()
        }
        options |= {key: plain(parse_cost(value)) for key, value in options.items() if key.endswith("_cost")}
        options["time_limit"] = f"{self.search.time_limit:g}"
        return {"command": self.command, "options": json.loads(json.dumps(options | self.own))}
