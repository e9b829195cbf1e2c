"""The journal holds a large species tree's dating once, and gives each family's back as it was."""

import hashlib
import json
import shutil
from pathlib import Path
from random import Random

import pytest
from helpers import DATA, contents, random_newick, table

from ilpdtl.commands import cheapest_worker
from ilpdtl.model.species import LARGE
from ilpdtl.results import journal
from ilpdtl.results.packed_ages import PackedAges
from ilpdtl.simulation.evolution import random_species_tree
from ilpdtl.write.newick import write_species_tree

FORMATS = "--formats", "dated,combined", "--sparse-branches"


@pytest.fixture
def study(write):
    random = Random(1)
    species, ages = random_species_tree(LARGE, 1, random)
    names = [species.names[leaf] for leaf in species.leaves]
    genes = "\n".join(random_newick(random.sample(names[:80], 12), random) for _ in range(6))
    return "reconcile", "-s", write("s", write_species_tree(species, ages)), "-g", write("g", genes), *FORMATS


def histories(folder):
    return [
        json.loads(line)["history"] for line in Path(folder, "state/families.jsonl").read_text().splitlines()
    ]


@pytest.mark.parametrize("seed", range(20))
def test_every_dating_comes_back_exactly(seed):
    random, stored, given = Random(seed), [], []
    datings, ages = (
        PackedAges(stored.__getitem__),
        [random.choice([0, 1, random.random()]) for _ in range(200)],
    )
    for _ in range(30):
        ages = ages.copy()
        for _ in range(random.choice([0, 1, 3, 100])):
            a, b = random.sample(range(len(ages)), 2)
            ages[a], ages[b] = ages[b], ages[a]
        ages[0] += 1e-12 * (random.random() < 0.1)
        given.append({"events": [], "ages": ages})
        stored.append(json.loads(json.dumps(datings.packed(given[-1]))))
        assert datings.admit(stored[-1], len(stored) - 1)
    assert [datings.unpacked(history) for history in stored] == given
    assert {"ages" in history for history in stored[1:]} == {False, True}


@pytest.mark.parametrize("dates", [(), ("--dated",)])
@pytest.mark.slow
def test_one_whole_dating_gives_the_results_of_all(run, study, monkeypatch, dates):
    run(*study, *dates, "-o", "packed", "--jobs", 1)
    assert ["ages" in history for history in histories("packed")] == [True] + [False] * 5
    for batch in (1, 2):
        run(*study, *dates, "-o", f"part{batch}", "--batch", f"{batch}/2")
        shutil.rmtree(f"part{batch}/dated")
    run("merge", "part1", "part2", "-o", "merged")
    monkeypatch.setattr(journal, "LARGE", LARGE + 1)
    run(*study, *dates, "-o", "whole")
    assert all("ages" in history for history in histories("whole"))
    assert contents("packed") == contents("merged") == contents("whole")


@pytest.mark.parametrize(("broken", "again"), [(0, 6), (3, 1)])
def test_what_rests_on_a_broken_line_is_solved_again(run, study, monkeypatch, broken, again):
    run(*study, "-o", "out", "--jobs", 1)
    whole, path = contents("out"), Path("out/state/families.jsonl")
    lines = path.read_bytes().splitlines(keepends=True)
    lines[broken] = lines[broken][:50] + b"\n"
    path.write_bytes(b"".join(lines))
    solved, real = [], cheapest_worker.solve_family
    monkeypatch.setattr(
        cheapest_worker, "solve_family", lambda *arguments: solved.append(1) or real(*arguments)
    )
    for _ in range(2):
        run(*study, "-o", "out", "--jobs", 1, "--resume")
        assert len(solved) == again
        assert contents("out") == whole


def test_a_folder_of_format_3_still_opens(run):
    """It was written by the first release of its format, and must never be made anew."""
    shutil.copytree(DATA / "format-3", "out")
    assert "like" in histories("out")[1]
    run("merge", "out", "-o", "merged")
    assert [row["cost"] for row in table("merged/summary.tsv")] == ["20", "21", "21"]
    trees = (Path(f"merged/dated/{row['family']}.nwk").read_bytes() for row in table("merged/summary.tsv"))
    recorded = dict(map(json.loads, Path("out/state/files.jsonl").read_text().splitlines()))
    assert {hashlib.sha256(tree).hexdigest() for tree in trees} == {
        checksum for name, checksum in recorded.items() if name.startswith("dated/")
    }
