"""Describe what programs can rely on: flags, columns and the Python names."""

import dataclasses
import inspect
from pathlib import Path

import click

import ilpdtl
from ilpdtl.cli import main


def flags():
    """Each spelling of each option, with its default, and each choice that it takes."""
    for name, command in main.commands.items():
        for option in command.params:
            default = option.to_info_dict()["default"]
            for flag in option.opts:
                yield f"{name} {flag}"
                if isinstance(default, str | int | float):
                    yield f"{name} {flag} is by default {default}"
                if isinstance(option.type, click.Choice):
                    yield from (f"{name} {flag} takes {choice}" for choice in option.type.choices)


def _parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        at = "" if parameter.kind >= parameter.KEYWORD_ONLY else f" at place {place}"
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        yield from {f"{name} takes {parameter.name}{at}{end}" for end in ("", default)}


def python_names():
    for name in ilpdtl.__all__:
        yield f"ilpdtl.{name}"
        value = getattr(ilpdtl, name)
        if inspect.isfunction(value):
            yield from _parameters(f"ilpdtl.{name}", value)
        elif dataclasses.is_dataclass(value):
            members = {*vars(value), *(field.name for field in dataclasses.fields(value))}
            for member in sorted(member for member in members if not member.startswith("_")):
                yield f"ilpdtl.{name}.{member}"
                if inspect.isfunction(getattr(value, member, None)):
                    yield from _parameters(f"ilpdtl.{name}.{member}", getattr(value, member))


def outputs():
    """Each file that the commands write into the present folder, and the place of each column."""
    formats = "recphyloxml,sylvx,enewick,dated,svg,png,pdf,html,combined,pairs,maxtic"
    inputs = f"-s simulate/species.nwk -g simulate/genes --formats {formats}"
    for line in (
        "simulate --species-count 5 --families 1",
        f"reconcile {inputs} --method ilp --write-model lp",
        f"date {inputs} --bootstrap 2",
        "estimate -s simulate/species.nwk -g simulate/genes --formats trees,tanglegram --needed --unsampled",
        "costs -s simulate/species.nwk -g simulate/genes",
        "significance -s simulate/species.nwk -g simulate/genes --trials 9",
    ):
        words = line.split()
        main([*words, "-o", words[0]], standalone_mode=False)
        for path in sorted(Path(words[0]).rglob("*.*")):
            yield f"writes {path}"
            if path.suffix == ".tsv" and path.name != "mapping.tsv":
                columns = path.read_text().partition("\n")[0].split("\t")
                yield from (f"{path} has {name} at place {place}" for place, name in enumerate(columns))


def describe():
    return [*flags(), *python_names(), *outputs()]
