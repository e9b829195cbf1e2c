"""The options of the commands that read a study, and the run that they ask for."""

import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import click
from click.core import ParameterSource

from ..commands.request import ESTIMATE_SECONDS, Request, SearchOptions
from ..commands.run import Run
from ..inputs.labels import RULES, SEPARATORS
from ..model.errors import plural
from ..parallel import ranks
from ..parallel.allowance import memory_limit, usable_cores
from ..results.outputs import DEFAULT_FORMATS, FORMATS, PICTURES
from .console import Console, close_run
from .options import (
    Real,
    cost_options,
    enewick_tag_option,
    host_parasite_option,
    map_order_option,
    overwrite_option,
    parse_formats,
    text_options,
    together,
    unsampled_option,
)

study_options = together(
    click.option(
        "-s",
        "--species",
        required=True,
        metavar="PATH",
        help="The species tree, or a whole study: OrthoFinder's results, or a file of RANGER-DTL or Jane.",
    ),
    click.option(
        "-g",
        "--genes",
        multiple=True,
        metavar="PATH",
        help="Gene trees: files, folders, zip or tar archives, or -.",
    ),
    click.option(
        "-m",
        "--map",
        "maps",
        multiple=True,
        metavar="PATH",
        help="A table of genes and species, or a folder of them. Can be repeated. "
        "Without one, species come from the labels.",
    ),
    click.option("-o", "--output", metavar="DIR", help="A new folder for the results.  [required]"),
    click.option(
        "--samples",
        is_flag=True,
        help="Each gene file is one family's bootstrap or posterior sample of trees.",
    ),
    click.option(
        "--burn-in",
        type=Real(min=0),
        default=0,
        metavar="SHARE",
        help="Drop this share of each sample's first trees.",
    ),
    click.option(
        "--collapse-below",
        type=Real(min=0),
        metavar="SUPPORT",
        help="Collapse weaker gene tree branches, and find their best resolution.",
    ),
    click.option(
        "--gene-list",
        multiple=True,
        metavar="FILE",
        help="Rows of a family and its file, or GeneRax's families file.",
    ),
    click.option(
        "--drop-unknown", is_flag=True, help="Drop the genes of species that the species tree lacks."
    ),
    click.option(
        "--species-from", type=click.Choice(RULES), default="auto", help="Where a gene's species stands."
    ),
    click.option(
        "--separators",
        default=SEPARATORS,
        metavar="CHARS",
        help="What parts a species from the rest of a label.",
    ),
    map_order_option,
    text_options,
)
input_options = together(
    study_options,
    cost_options,
    unsampled_option,
    click.option("--no-transfer-loss", is_flag=True, help="Forbid a transfer whose donor loses its copy."),
    click.option(
        "--dated", is_flag=True, help="Take the species tree's branch lengths, all or some, as times."
    ),
    click.option(
        "--constraints",
        multiple=True,
        metavar="FILE",
        help="Rows of 'older younger'. A node is a label, or A+B.",
    ),
    click.option(
        "--ages",
        multiple=True,
        metavar="FILE",
        help="Rows of 'node least greatest', with - for no bound; or treePL's or PhyloBayes's calibrations.",
    ),
    click.option(
        "--sample-weight",
        default="2",
        metavar="W",
        help="The cost of choosing a gene tree that is ten times less likely.",
    ),
    click.option("--reroot", is_flag=True, help="Treat the gene trees as unrooted."),
    click.option(
        "--outgroup",
        multiple=True,
        metavar="A,B",
        callback=lambda _, __, lists: ",".join(lists) or None,
        help="Root the species tree on these species. Can be repeated.",
    ),
    click.option(
        "--resolve-species",
        is_flag=True,
        help="Resolve the species tree's polytomies as the gene trees favour.",
    ),
)
fit_options = together(
    click.option(
        "--missing",
        multiple=True,
        metavar="PATH",
        help="Rows of a species and the share of its genes that are missing, or summaries of CheckM or "
        "BUSCO.",
    ),
    click.option(
        "--time-limit",
        type=Real(min=0, min_open=True),
        default=ESTIMATE_SECONDS,
        metavar="SECONDS",
        help="For the whole fit.",
    ),
    click.option(
        "--exact-trees", is_flag=True, help="Take the gene trees as true, and do not fit their error."
    ),
    click.option("--seed", type=int, default=1, help="Of the search."),
)
handling_options = together(
    click.option(
        "--memory",
        type=click.IntRange(min=1),
        default=SearchOptions.memory,
        metavar="MB",
        help="For each job's tables.",
    ),
    click.option(
        "-j",
        "--jobs",
        type=click.IntRange(min=1),
        default=1,
        envvar="SLURM_CPUS_PER_TASK",
        metavar="N",
        help="The cores to use, as far as this process may. Under SLURM, the default is those of the task.",
    ),
    click.option(
        "--resume",
        is_flag=True,
        help="Finish the run in DIR, and add any further --formats. "
        "With more time or memory, try its unproven families again.",
    ),
    overwrite_option,
    click.option("--dry-run", is_flag=True, help="Check the input and stop."),
    click.option("-q", "--quiet", is_flag=True, help="Show no notes and no progress."),
)
_work_options = together(
    click.option("--solver", default="HiGHS", metavar="NAME", help="Any ILP solver that PuLP finds."),
    host_parasite_option,
    handling_options,
)
run_options = together(
    click.option(
        "--annotations",
        multiple=True,
        metavar="PATH",
        help="Rows of a family or gene and what it does, or eggNOG-mapper's table.",
    ),
    click.option(
        "--display-names",
        multiple=True,
        metavar="FILE",
        help="Rows of a species or node and the name to show in pictures.",
    ),
    click.option(
        "--formats",
        multiple=True,
        default=[",".join(DEFAULT_FORMATS)],
        metavar="LIST",
        callback=parse_formats,
        help=f"Of {', '.join(FORMATS)}; or none, for the tables alone.",
    ),
    enewick_tag_option,
    click.option("--sparse-branches", is_flag=True, help="Leave rows of zeros out of the tables by branch."),
    click.option("--no-support", is_flag=True, help="Do not count the equally cheap histories."),
    click.option(
        "--needed", is_flag=True, help="Prove which duplications and transfers every optimal history has."
    ),
    _work_options,
)
analysis_options = together(
    click.option(
        "--formats",
        multiple=True,
        default=["png"],
        metavar="LIST",
        callback=partial(parse_formats, choices=PICTURES),
        help=f"The kinds of picture: {', '.join(PICTURES)}; or none.",
    ),
    _work_options,
)


class RunCommand(click.Command):
    """Lets an option for files take all that a shell makes of a pattern."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options = {
            flag: option for option in self.params if isinstance(option, click.Option) for flag in option.opts
        }
        words: list[str] = []
        repeatable, awaits_value, given = "", False, Counter[str]()
        for word in args:
            if awaits_value:
                awaits_value = False
            elif word.startswith("-") and word != "-":
                flag = word.partition("=")[0] if word.startswith("--") else word[:2]
                option = options.get(flag)
                repeatable = flag if option and option.multiple else ""
                given[option.opts[-1] if option else ""] += 1
                last = options.get(flag if word.startswith("--") else f"-{word.lstrip('-q')}")
                awaits_value = last is not None and not last.is_flag and "=" not in word
            elif repeatable:
                words.append(repeatable)
            words.append(word)
        if given["--species"] > 1:  # Overriding a number is a habit of scripts. A second tree is a mistake.
            raise click.UsageError("-s was given twice. Give one species tree, and the gene trees with -g.")
        return super().parse_args(ctx, words)


class SharedCommand(RunCommand):
    """Shares its work among the processes that mpiexec starts."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        from ..parallel.mpi import join_ranks

        join_ranks([ctx.command_path, *args])
        return super().parse_args(ctx, args)


_SHARE_FOR_TABLES = 0.75


def _check_usage(request: Request) -> None:
    paths, handling = request.paths, request.handling
    problems = {
        "Give a folder for the results with -o.": not handling.output and not handling.dry_run,
        "Only one input can be standard input.": list(paths).count("-") > 1,
        "Choose one of --resume and --overwrite.": handling.resume and handling.overwrite,
        "Choose one of -m and --species-from.": paths.maps and request.reading.species_from != "auto",
        "--separators needs at least one character.": not request.reading.separators,
    }
    for message, applies in problems.items():
        if applies:
            raise click.UsageError(message)


def _within_allowance(request: Request, console: Console) -> Request:
    """Return the request with no more jobs than cores, and a default --memory that the system will give."""
    jobs = here = min(request.handling.jobs, usable_cores())
    memory = request.search.memory
    if ranks.current:
        jobs, here = ranks.current.count, ranks.current.on_this_host
        console.note(f"the work is shared among {jobs:,} MPI processes, each with one job.")
    elif jobs < request.handling.jobs:
        console.note(f"this process may use {plural(jobs, 'core')}, so --jobs was lowered to that.")
    if (limit := memory_limit()) and here * memory > limit:
        fitting = max(int(limit * _SHARE_FOR_TABLES) // here, 1)
        start = f"this process may use {limit:,} MB, too little for {plural(here, 'job')} of {memory:,} MB"
        if click.get_current_context().get_parameter_source("memory") is ParameterSource.DEFAULT:
            console.note(f"{start}, so --memory was lowered to {fitting}.")
            memory = fitting
        else:
            console.note(f"{start}. If it is killed, set --memory {fitting}.")
    handling, search = replace(request.handling, jobs=jobs), replace(request.search, memory=memory)
    return replace(request, handling=handling, search=search)


def carry_out(request: Request, action: Callable[[Run], Counter[str]]) -> None:
    _check_usage(request)
    with Console(request.handling.quiet) as console:
        request = _within_allowance(request, console)
        run = Run(request, console)
        if request.handling.output:
            run.check_folder()
        if request.handling.dry_run:
            bad = sum(bool(family.error) for family in run.families)
            families = plural(len(run.families) - bad, "family", "families")
            click.echo(
                f"{families} on {plural(len(run.species.leaves), 'species', 'species')} can be read; "
                f"{bad:,} cannot."
            )
            sys.exit(1 if bad else 0)
        try:
            statuses = action(run)
        except KeyboardInterrupt as stop:
            is_lost = isinstance(stop, ranks.LostProcess)
            cause = "an MPI process was lost, so the run " if is_lost else ""
            done = f"{len(run.folder.journal.offsets):,} of {plural(len(run.families), 'family', 'families')}"
            kept = (
                "; the search so far is kept"
                if request.command == "root"
                else f" after {done}, which are kept"
            )
            console.error(
                f"{cause}stopped{kept}. To finish, repeat the command with --resume"
                f"{' in place of --overwrite' if request.handling.overwrite else ''}."
            )
            sys.exit(1 if is_lost else 130)
    close_run(statuses, run.folder.name)
