from pathlib import Path
from random import Random
from statistics import mean

import pytest
from helpers import independent_checker, needs_shared, parse, problem_of, table

import ilpdtl
from ilpdtl.simulation.evolution import Rates, World, paper_rates, simulate_family

BUSY = ("--species-count", 9, "--families", 25, "--transfer-rate", 0.002, "--dup-rate", 0.001)


@pytest.mark.parametrize("dated", [[], ["--dated"]])
def test_the_truth_is_valid_and_never_cheaper_than_the_optimum(run, dated):
    run("simulate", "-o", "sim", *BUSY)
    run(
        "reconcile",
        "-s",
        "sim/species.nwk",
        "-g",
        "sim/genes",
        "-m",
        "sim/mapping.tsv",
        "-o",
        "out",
        "--strict",
        *dated,
    )
    saved = []
    for truth, row in zip(table("sim/truth.tsv"), table("out/summary.tsv"), strict=True):
        (verdict,) = ilpdtl.verify(f"sim/recphyloxml/{row['family']}.recphyloxml")
        assert (verdict.valid, str(verdict.transfers), row["status"]) == (True, truth["transfers"], "optimal")
        saved.append(verdict.cost - int(row["cost"]))
    assert min(saved) == 0 < max(saved)


@needs_shared
def test_the_independent_checker_accepts_the_truth(run):
    run("simulate", "-o", "sim", *BUSY)
    checker = independent_checker()
    found = [checker.check(str(path)) for path in Path("sim/recphyloxml").iterdir()]
    checker.require_one_timeline(found[0][0], [arc for _, (history,) in found for arc in history.arcs])
    assert len(found) == 25


@pytest.mark.parametrize("young", [0, 1])
def test_families_of_all_ages_and_their_ancestors_genomes(run, young):
    run("simulate", "-o", "sim", *BUSY, "--young", young, "--least-genes", 4, "--sampled", 0.3)
    truth, copies = table("sim/truth.tsv"), table("sim/copies.tsv")
    root = parse(Path("sim/species.nwk").read_text()).labels[0]
    assert all(
        verdict.valid
        for path in Path("sim/recphyloxml").iterdir()
        for verdict in ilpdtl.verify(path, unsampled=True)
    )
    for family in truth:
        own = {row["branch"]: int(row["copies"]) for row in copies if row["family"] == family["family"]}
        assert sum(n for branch, n in own.items() if branch[0] == "S") == int(family["genes"]) >= 4
        assert (root in own) <= (family["origin"] == root)
    outside = {family["family"] for family in truth if not family["origin"]}
    unknown = {row["family"] for row in table("sim/transfers.tsv") if not row["donor"]}
    assert unknown <= outside and bool(unknown) == young
    assert (len({family["origin"] for family in truth}) > 3) == young


def test_without_events_every_ancestor_has_one_copy(run):
    run("simulate", "-o", "sim", "--families", 2, "--dup-rate", 0, "--transfer-rate", 0, "--loss-rate", 0)
    assert [row["copies"] for row in table("sim/copies.tsv")] == ["1"] * 2 * 33


def test_the_seed_decides(run):
    texts = []
    for folder, seed in (("a", 1), ("b", 1), ("c", 2)):
        run("simulate", "-o", folder, "--families", 5, "--seed", seed)
        texts.append([path.read_text() for path in sorted(Path(folder).rglob("*.nwk"))])
    assert texts[0] == texts[1] != texts[2]
    assert len(parse(texts[0][-1]).leaves) == 17


def test_a_pure_birth_process_grows_as_theory_says():
    problem, random = problem_of("(A:100,B:100);", "A;", dated=True), Random(1)
    histories = [
        simulate_family(World.of(problem.species, problem.dates.ages), Rates(0.007, 0.003, 0), random)
        for _ in range(1500)
    ]
    assert mean(sum(e.kind == "leaf" for e in h.events) for h in histories) == pytest.approx(
        2 * 2.71828, rel=0.05
    )
    transfers, duplications = (sum(h.counts()[kind] for h in histories) for kind in (1, 0))
    assert transfers / (transfers + duplications) == pytest.approx(0.3, abs=0.03)


def test_rates_are_drawn_as_in_the_paper():
    for rates in (paper_rates(Random(seed)) for seed in range(200)):
        birth = rates.duplication + rates.transfer
        assert 0.001 <= rates.loss <= 0.0018
        assert 0.5 <= birth / rates.loss <= 1.1
        assert 0.7 <= rates.duplication / birth <= 1


@pytest.mark.slow
def test_a_given_tree_and_hopeless_rates(run, write):
    run("simulate", "-o", "a", "-s", write("s", "(('x y':1,B:1):1,C:2);"), "--families", 1)
    assert Path("a/species.nwk").read_text() == "(('x y':1,B:1)n2:1,C:2)n1;\n"
    assert "needs a dated tree" in run("simulate", "-o", "b", "-s", write("t", "(A,B);"), code=1).stderr
    assert "kept two genes" in run("simulate", "-o", "b", "--loss-rate", 9, code=1).stderr
    assert "grew past" in run("simulate", "-o", "b", "--dup-rate", 9, code=1).stderr
    assert not Path("b").exists()
