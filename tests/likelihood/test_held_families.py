"""A fit takes no more families than its memory and its time allow."""

import gc
import json
import pickle
import tracemalloc
from pathlib import Path
from random import Random
from time import monotonic
from types import SimpleNamespace

import pytest
from helpers import contents, parse, random_newick, table

from ilpdtl.exact.graphs import Assumptions
from ilpdtl.exact.problem import Limits
from ilpdtl.inputs.reader import Reader, ReadOptions
from ilpdtl.likelihood import fit, held
from ilpdtl.likelihood.estimator import Estimator
from ilpdtl.likelihood.families import Family
from ilpdtl.likelihood.held import Held, afforded
from ilpdtl.likelihood.slices import Slices
from ilpdtl.model.costs import Costs
from ilpdtl.read.notes import Notes

RATES = "--dup-rate", 0.0005, "--transfer-rate", 0.001, "--loss-rate", 0.001
WORDS = "-s", "sim/species.nwk", "-g", "sim/genes", "--formats", "none", "-o"


def summary(folder, command):
    return json.loads(Path(folder, f"{command}.json").read_text())


def taken(folder, command):
    return summary(folder, command)["families_fitted" if command == "estimate" else "families"]


@pytest.fixture
def study(run, monkeypatch):
    monkeypatch.setattr(fit, "SCHEDULE", fit.Schedule(most_chains=2, most_rounds=10))
    run("simulate", "-o", "sim", "--species-count", 6, "--families", 20, "--least-genes", 4, *RATES)


@pytest.mark.parametrize("seed", range(20))
def test_the_first_families_that_fit_are_held_in_whatever_order_they_come(seed):
    random, clades = Random(seed), SimpleNamespace(size=2, names="abc")
    families = [
        SimpleNamespace(
            bytes=random.randint(1, 30), problem=SimpleNamespace(salt=random.randrange(9), clades=clades)
        )
        for _ in range(12)
    ]
    order, room = sorted(range(12), key=lambda number: families[number].problem.salt), random.randrange(200)
    count = max(n for n in range(13) if n < 2 or sum(families[x].bytes for x in order[:n]) <= room)
    found = Held.of(random.sample([*enumerate(families)], 12), 2 * room)
    assert found.numbers == order and found.genes == [2] * 12 and found.most_clades == 3
    assert [*map(id, found.families)] == [id(families[number]) for number in order[:count]]


@pytest.mark.parametrize("genes", [6, 40, 300])
@pytest.mark.parametrize("is_vertical", [False, True])
def test_a_family_knows_about_what_memory_it_takes(genes, is_vertical):
    random, names = Random(genes), [f"S{i}" for i in range(12)]
    reader = Reader(parse(random_newick(names, random)), ReadOptions(), Notes())
    estimator = Estimator(Assumptions(reader.species, Costs.of(), reader.dates), {}, is_vertical=is_vertical)
    tree = reader.gene_tree(
        parse(random_newick([f"{random.choice(names)}_{i}" for i in range(genes)], random))
    )
    family = estimator.family(tree, Limits())
    packed = pickle.dumps(family)
    gc.collect()
    tracemalloc.start()
    try:
        family = pickle.loads(packed)
        assert family.problem.instance and family.given.instance
        assert family.bytes / 2 < tracemalloc.get_traced_memory()[0] < 1.2 * family.bytes
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("command", ["estimate", "root"])
@pytest.mark.slow
def test_little_memory_fits_some_families_and_more_memory_all(run, study, command, monkeypatch):
    monkeypatch.setattr(Family, "bytes", 2**20)
    said = run(command, *WORDS, "out", "--memory", 24).stdout
    run(command, *WORDS, "two", "--memory", 24, "--jobs", 2)
    assert "the fit took 12 of the 20 families" in said and taken("out", command) == 12
    statuses = [row["status"] for row in table("out/summary.tsv")]
    assert statuses.count("estimated") == 20 or (statuses.count("used"), statuses.count("unused")) == (12, 8)
    assert "12 random families" in Path("out/methods.txt").read_text()
    run(command, *WORDS, "out", "--memory", 24, "--resume")
    assert contents("out") == contents("two")
    assert "the fit took" not in run(command, *WORDS, "out", "--resume").stdout
    run(command, *WORDS, "whole")
    assert taken("out", command) == 20 and summary("out", command) == summary("whole", command)


@pytest.mark.parametrize("command", ["estimate", "root"])
@pytest.mark.slow
def test_little_time_fits_some_families_and_more_time_all(run, study, command, monkeypatch):
    monkeypatch.setattr(held, "_WORK_ALWAYS_AFFORDED", 0)
    said = run(command, *WORDS, "out", "--time-limit", 1e-9).stdout
    assert taken("out", command) == 1 and "the fit took 1 of the 20" in said
    run(command, *WORDS, "out", "--resume")
    run(command, *WORDS, "whole")
    assert taken("out", command) == 20
    assert command == "root" or summary("out", command) == summary("whole", command)


def test_the_time_affords_the_first_families_whose_rounds_fit_it():
    slices, limits = Slices.of(99), Limits(deadline=monotonic() + 1000)
    families = [SimpleNamespace(size=10**8 // slices.work)] * 100
    measured = fit.Starts(seconds_a_cell=1e-7).work_within(limits, rounds=8, jobs=4)
    assert len(afforded(families, slices, measured)) == 12  # A round takes 10 s for each family.
    assert len(afforded(families, slices, fit.Starts().work_within(Limits(), 8, 1))) == 100
