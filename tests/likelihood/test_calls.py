"""Doubled genomes, expansions, verticality and sure orders."""

import json
import math
import subprocess
from dataclasses import replace
from itertools import product
from pathlib import Path
from random import Random

import numpy as np
import pytest
from Bio import Phylo
from helpers import blocks, table
from sum_cases import log_likelihood, random_case
from sum_twins import Process

import ilpdtl
from ilpdtl.kernels.drawn_histories import Drawn
from ilpdtl.kernels.expected_events import Expected
from ilpdtl.kernels.sums import Sums
from ilpdtl.likelihood import estimator, fit
from ilpdtl.likelihood.calls import doublings
from ilpdtl.likelihood.process import Doubling


def doubled_case(seed, species, genes, **options):
    family, model = random_case(seed, species, genes, **options)
    random, tree = Random(seed), model.species
    branches = random.sample(range(1, len(tree.names)), 2)
    doublings = (Doubling(x, random.randint(1, tree.internal), random.uniform(0.2, 0.9)) for x in branches)
    return family, replace(model, doublings=tuple(doublings))


@pytest.mark.parametrize(("seed", "slices"), [*product(range(10), [None]), *product(range(10, 18), [3])])
def test_the_sum_with_doublings_equals_its_twin(seed, slices):
    family, model = doubled_case(seed, (3, 8), (3, 7), slices=slices)
    twin = Process(family.problem, model.processes[0])
    total = math.log(twin.total(family.under(model, family.first_pace)) / twin.seen)
    assert log_likelihood(family, model) == pytest.approx(total, abs=2e-4)
    assert abs(log_likelihood(family, replace(model, doublings=())) - total) > 4e-4


@pytest.mark.parametrize("seed", range(12))
def test_sum_and_counts_with_doublings_equal_listing_every_history(seed):
    species, slices = ((2, 3), None) if seed < 8 else ((4, 5), 3)
    family, model = doubled_case(seed, species, (3, 3), busy=0.15 if seed < 8 else 0.05, slices=slices)
    twin, nodes = Process(family.problem, model.processes[0]), len(model.species.names)
    twin.total(weighted := family.under(model, family.first_pace))
    total, listed = twin.expected(2e-7)
    sums, expected = Sums(), Expected(nodes, 0)
    sums.start(model.processes[0].sliced)
    assert weighted.fill(sums) == pytest.approx(math.log(total), abs=8e-3)
    (drawn := Drawn(nodes, seed)).draw(sums, 20_000)
    sums.tally()
    expected.add(sums)
    for x, row in enumerate(expected.branches):
        own = [listed[kind, x] for kind in ("duplication", "loss", "origin", "copy")]
        assert row[[0, 3, 4, 5]] == pytest.approx(own, abs=1.5e-2)
    duplications = sum(count for (_, act), count in drawn.splits.items() if act == 2) / drawn.count
    assert [duplications, sums.traceable()[0]] == pytest.approx([expected.branches[:, 0].sum()] * 2, abs=0.02)


SPECIES = "((((A,B)ab,C)abc,(D,E)de)left,((F,G)fg,H)fgh)top;"


def abc(copy):
    return f"((A_{copy},B_{copy}),C_{copy})"


def family(first=None, d="D_1", fg="(F_1,G_1)"):
    return f"(({first or abc(1)},({d},E_1)),({fg},H_1));"


def ladder(parts):
    return parts[0] if len(parts) == 1 else f"({ladder(parts[1:])},{parts[0]})"


@pytest.fixture
def short_fit(monkeypatch):
    monkeypatch.setattr(fit, "SCHEDULE", fit.Schedule(most_chains=2, most_rounds=25))


@pytest.mark.slow
def test_a_doubling_is_called_and_shown(run, write, short_fit):
    trees = [family(ladder([abc(1), abc(2)]))] * 40 + [family()] * 40
    said = run("estimate", "-s", write("s", SPECIES), "-g", write("g", "\n".join(trees)), "-o", "out").stdout
    (row,) = table("out/genome_duplications.tsv")
    assert row["branch"] == "abc" and float(row["retention"]) == pytest.approx(0.5, abs=0.06)
    assert float(row["p_value"]) < 1e-3 and "doubled on the branch above 'abc'" in said
    assert json.loads(Path("out/state/estimate.json").read_text())["draws"][0]["doublings"]
    assert "doubled genome" in Path("out/overview.svg").read_text()
    assert 'id="doublings"' in Path("out/report.html").read_text()
    assert "of which 1 passed" in Path("out/methods.txt").read_text()
    assert table("out/expansions.tsv") == []


@pytest.mark.slow
def test_a_large_study_finds_it_with_its_families_in_drawn_classes(short_fit, monkeypatch):
    monkeypatch.setattr(doublings, "_MANY_FAMILIES", 0)
    monkeypatch.setattr(fit, "SCHEDULE", fit.SCHEDULE._replace(rounds_before_pooling=-1))
    trees = [family(ladder([abc(1), abc(2)]))] * 40 + [family()] * 40
    (found,) = ilpdtl.estimate(SPECIES, trees).genome_duplications
    assert found["branch"] == "abc" and found["retention"] == pytest.approx(0.5, abs=0.06)


@pytest.mark.slow
def test_a_search_that_would_pass_the_time_limit_is_put_off(run, write, monkeypatch):
    search = estimator.with_doublings
    monkeypatch.setattr(fit, "SCHEDULE", fit.Schedule(most_chains=2, work_to_spare=0))
    monkeypatch.setattr(estimator, "with_doublings", lambda *given: search(*given[:-1], 1000))
    trees = [family(ladder([abc(1), abc(2)]))] * 40 + [family()] * 40
    words = "estimate", "-s", write("s", SPECIES), "-g", write("g", "\n".join(trees)), "--formats", "none"
    said = run(*words, "-o", "out", "--time-limit", 5000).stdout
    assert "doubled genomes had not ended. Raise" in said and not table("out/genome_duplications.tsv")
    assert "doubled on the branch above 'abc'" in run(*words, "-o", "out", "--resume").stdout


@pytest.mark.slow
def test_as_many_duplications_in_bursts_are_no_doubling(short_fit):
    trees = [family(ladder([abc(n) for n in range(size)])) for size in [2] * 12 + [3] * 6 + [4] * 3 + [5] * 2]
    assert ilpdtl.estimate(SPECIES, trees + [family()] * 57).genome_duplications == []


@pytest.mark.slow
def test_changes_in_size_are_called_with_their_genes(run, write, short_fit):
    many = [f"D_{n}" for n in range(10)]
    old = [family()[:-1].replace("_1", f"_{n}") for n in range(2, 14)]
    shrunk = ladder(
        [old[0], *(tree.replace(f"(F_{n},G_{n})", f"G_{n}") for n, tree in enumerate(old[1:], 3))]
    )
    named = {"grown": family(d=ladder(many)), "shrunk": f"{shrunk};", "twice": family(d="(D_1,D_2)")}
    named |= {f"plain{n}": family() for n in range(60)}
    inputs = "-s", write("s", SPECIES), "-g", write("g", "\n".join(f"{k}: {v}" for k, v in named.items()))
    run("estimate", *inputs, "--annotations", write("a", "id\tannotation\ngrown\t<b>kinase\n"), "-o", "out")
    rows = {row["family"]: row for row in table("out/expansions.tsv")}
    found = {
        name: (row["branch"], row["before"], row["after"], row["annotation"]) for name, row in rows.items()
    }
    assert found == {"grown": ("D", "1", "10", "<b>kinase"), "shrunk": ("F", "12", "1", "")}
    assert (sorted(rows["grown"]["genes"].split(",")), rows["shrunk"]["genes"]) == (many, "F_2")
    assert (
        "&lt;b&gt;kinase"
        in Path("out/report.html").read_text().split('id="expansions"')[1].split("</table>")[0]
    )


@pytest.mark.slow
def test_verticality_is_the_share_that_was_inherited(short_fit):
    moved = "(((((A_1,H_2),B_1),C_1),(D_1,E_1)),((F_1,G_1),H_1));"
    found = ilpdtl.estimate(
        SPECIES, {f"moved{n}": moved for n in range(10)} | {f"plain{n}": family() for n in range(20)}
    )
    shares = {name: row["verticality"] for name, row in found.genomes.items()}
    assert shares.pop("top") is None and shares.pop("H") == pytest.approx(30 / 40, abs=0.02)
    assert min(shares.values()) > 0.9
    assert found.families["moved0"]["verticality"] == pytest.approx(14 / 15, abs=0.03)
    assert found.families["plain0"]["verticality"] > 0.98


@pytest.mark.slow
def test_orders_are_those_of_the_truth_and_the_recipe_names_their_nodes(run):
    run("simulate", "-o", "sim", "--species-count", 8, "--families", 60, "--transfer-rate", 0.002)
    run("estimate", "-s", "sim/species.nwk", "-g", "sim/genes", "--formats", "none", "-o", "results")
    rows, below = (
        table("results/orders.tsv"),
        {x["node"]: set(x["species"].split(",")) for x in table("results/nodes.tsv")},
    )
    ranking, neighbours = (
        json.loads(Path("results/estimate.json").read_text())["ranking"],
        table("results/neighbours.tsv"),
    )
    sure = [
        x
        for x in neighbours
        if float(x["probability"]) >= 0.9 and not below[x["older"]] > below[x["younger"]]
    ]
    assert sure and all(x in rows for x in sure) and len(rows) > len(sure)
    assert not any(below[x["older"]] & below[x["younger"]] for x in rows)
    assert all(ranking.index(x["older"]) < ranking.index(x["younger"]) for x in rows)
    ages = {
        x.name: x.distance(x.get_terminals()[0])
        for x in Phylo.read("sim/species.nwk", "newick").get_nonterminals()
    }
    assert np.mean([ages[x["older"]] > ages[x["younger"]] for x in rows]) >= 0.9
    subprocess.run(["sh", "-ec", blocks("claims.md", "shell")[0]], check=True)
    header, *lines = (line.split(",") for line in Path("constraints.csv").read_text().splitlines())

    def ancestor(*leaves):
        return min((node for node in below if set(leaves) <= below[node]), key=lambda node: len(below[node]))

    assert len(header) == 6 and all(0 < float(line[5]) < 1 for line in lines)
    assert [(ancestor(*x[3:5]), ancestor(*x[1:3])) for x in lines] == [
        (x["older"], x["younger"]) for x in rows
    ]
