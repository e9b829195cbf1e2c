"""Paths, random instances and small readers that the tests share."""

import csv
import importlib.util
import json
import re
import sys
from pathlib import Path
from random import Random

import pytest

from ilpdtl.exact.problem import Problem
from ilpdtl.inputs.reader import Reader, ReadOptions
from ilpdtl.model.costs import Costs
from ilpdtl.read.any_format import read_one_tree
from ilpdtl.read.notes import Notes
from ilpdtl.read.tables.table import Line
from ilpdtl.read.text import from_text

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT / "test-data"
DOCS = ROOT / "docs"
EXAMPLE = ("-s", DATA / "example" / "species.nwk", "-g", DATA / "example" / "genes")
SHARED = ROOT.parent / "shared"
PEERS = SHARED / "data" / "peer-files"
needs_shared = pytest.mark.skipif(
    not PEERS.is_dir(), reason="the public reference data is not beside the checkout"
)

COSTS = [(2, 3, 1), (1, 1, 1), (3, 1, 2), (2, 9, 1), (1.5, 2.25, 0.5), (4, 2, 1)]
ODD_COSTS = [(0, 3, 1), (2, 0, 1), (2, 3, 0), (2, 0, 0), (0, 0, 0), (2.001, 3.007, 0.999), (999, 1, 1)]


def small_cases(*kinds):
    cases = map(
        json.loads, "".join((DATA / f"{n}-cases.jsonl").read_text() for n in ("small", "more")).splitlines()
    )
    return [
        pytest.param(case, id=f"{case['kind']}-{n}")
        for n, case in enumerate(cases, 1)
        if case["kind"] in kinds
    ]


def costs_of(case):
    return dict(zip(("dup_cost", "transfer_cost", "loss_cost"), case["costs"], strict=True))


def table(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def blocks(page, language):
    """The code blocks of a page of the manual."""
    return re.findall(f"```{language}\n(.*?)\n```", (DOCS / page).read_text(), re.DOTALL)


def untimed(path):
    return [row | {"seconds": ""} for row in table(path)]


def parse(text, notes=None):
    return read_one_tree(from_text(text, "tree.nwk"), notes or Notes())


def problem_of(
    species, genes, costs=(2, 3, 1), transfer_loss=True, older_than=(), ages=(), unsampled=False, **options
):
    older_than, ages = (
        [Line("row", [str(cell) for cell in row]) for row in rows] for rows in (older_than, ages)
    )
    reader = Reader(parse(species), ReadOptions(**options), Notes(), older_than, ages)
    return Problem(
        reader.species,
        reader.gene_tree(parse(genes)).clades(),
        Costs.of(*costs),
        reader.dates,
        transfer_loss,
        unsampled,
    )


def random_newick(names, random):
    parts = list(names)
    while len(parts) > 1:
        parts.append(f"({parts.pop(random.randrange(len(parts)))},{parts.pop(random.randrange(len(parts)))})")
    return parts[0] + ";"


def random_trees(random, species=(2, 6), genes=(1, 10)):
    names = [f"S{i}" for i in range(random.randint(*species))]
    leaves = [f"{random.choice(names)}_{i}" for i in range(random.randint(*genes))]
    return random_newick(names, random), random_newick(leaves, random)


def random_problem(seed, species=(2, 6), genes=(1, 10), costs=COSTS, **options):
    random = Random(seed)
    options.setdefault("transfer_loss", random.random() < 0.8)
    return problem_of(*random_trees(random, species, genes), random.choice(costs), **options)


def leave_no_room(monkeypatch, *forms):
    """For the dated program in these forms: "table" and "sweep"."""
    for form in forms:
        monkeypatch.setattr(f"ilpdtl.exact.dated_program.{form}_bytes", lambda _: 1 << 60)


def random_ranking(species, random):
    ranking, ready = [], [0] if species.internal else []
    while ready:
        ranking.append(ready.pop(random.randrange(len(ready))))
        ready += [child for child in species.children(ranking[-1]) if child < species.internal]
    return ranking


def random_pairs(species, random, count=2):
    """(older, younger) pairs that some ranking fits."""
    ranking = random_ranking(species, random)
    return [
        tuple(sorted(random.sample(ranking, 2), key=ranking.index)) for _ in range(count * (len(ranking) > 1))
    ]


def independent_checker():
    """The checker that is kept with the reference data, and shares no code with ilpdtl."""
    spec = importlib.util.spec_from_file_location("checker", SHARED / "tools" / "check_reconciliation.py")
    sys.modules["checker"] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def contents(folder):
    """Every file that holds no timing."""
    timed = ("summary.tsv", "run.json", "report.html", "families.jsonl", "files.jsonl")
    files = (path for path in Path(folder).rglob("*") if path.is_file() and path.name not in timed)
    return {str(path.relative_to(folder)): path.read_bytes() for path in files} | {
        "summary": untimed(f"{folder}/summary.tsv")
    }


def shuffled(newick, random):
    stack = [[]]
    for token in re.findall(r"\(|\)[^(),;]*|[^(),;]+", newick):
        if token == "(":
            stack.append([])
        elif token[0] == ")":
            children = stack.pop()
            stack[-1].append(f"({','.join(random.sample(children, len(children)))}{token}")
        else:
            stack[-1].append(token)
    return stack[0][0] + ";"
