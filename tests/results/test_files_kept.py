"""Only what ilpdtl wrote is deleted or replaced, never an input; and what has gone is written again."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import DATA, EXAMPLE, contents, table

from ilpdtl.commands import cheapest_worker

THEIRS = [
    *("pdf/thesis.pdf", "models/mine.lp", "recphyloxml/mine.recphyloxml", "svg/tangled.svg", "dated/x/y"),
    *("dated.nwk", "pairs.tsv", "constraints.csv", "maxtic.nwk", "state/partial/notes.txt"),
]


def earlier_run(run, kind):
    """A finished run with default formats in `out`."""
    run("reconcile", *EXAMPLE, "-o", "out")
    if "format 1" in kind:
        manifest = json.loads((DATA / "format-1/run.json").read_text())
        manifest["options"]["formats"] = json.loads(Path("out/run.json").read_text())["options"]["formats"]
        for later in ("genes.tsv", "nodes.tsv", "methods.txt"):
            Path("out", later).unlink()
        shutil.rmtree("out/state")
        shutil.copytree(DATA / "format-1/state", "out/state")
        Path("out/run.json").write_text(json.dumps(manifest))
    if "no state" in kind:
        shutil.rmtree("out/state")


KINDS = ["today", "format 1", "no state", "format 1, no state"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("flag", ["--overwrite", "--resume"])
def test_the_users_files_stay(run, write, kind, flag):
    earlier_run(run, kind)
    for name in THEIRS:
        write(f"out/{name}", "precious")
    run("reconcile", *EXAMPLE, "-o", "out", flag, *["--formats", "none"] * (flag == "--overwrite"))
    assert {Path("out", name).read_text() for name in THEIRS} == {"precious"}
    left = [
        Path(f"out/{name}").exists() for name in ("recphyloxml/tangled.recphyloxml", "sylvx", "report.html")
    ]
    assert left == [flag == "--resume"] * 3


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("name", "form"), [("pairs.tsv", "pairs"), ("svg/tangled.svg", "svg"), ("svg", "svg")]
)
@pytest.mark.slow
def test_a_users_file_in_the_way_stops_the_run(run, write, kind, name, form):
    earlier_run(run, kind)
    write(f"out/{name}", "precious")
    before, words = contents("out"), ("reconcile", *EXAMPLE, "-o", "out", "--overwrite", "--formats", form)
    assert f"out/{name}: the run needs this name" in run(*words, code=1).stderr
    assert contents("out") == before
    os.rename(f"out/{name}", "moved")
    run(*words)


@pytest.mark.parametrize("flag", ["--overwrite", "--resume"])
def test_an_edited_result_is_kept(run, write, flag):
    earlier_run(run, "today")
    write("out/summary.tsv", "my remarks")
    assert "kept as out/summary.edited.tsv" in run("reconcile", *EXAMPLE, "-o", "out", flag).stderr
    assert (Path("out/summary.edited.tsv").read_text(), len(table("out/summary.tsv"))) == ("my remarks", 3)


@pytest.mark.parametrize("route", ["path", "link", "linked folder", "list", "hard link"])
def test_an_input_among_the_results_is_never_deleted(run, write, route):
    earlier_run(run, "today")
    ours = "out/sylvx/vertical.gene.nwk"
    os.mkdir("links")
    (os.link if route == "hard link" else os.symlink)(Path(ours).resolve(), "links/vertical.nwk")
    genes = {
        "path": ("-g", ours),
        "linked folder": ("-g", "links"),
        "list": ("--gene-list", write("list", f"family\t{ours}\n")),
    }.get(route, ("-g", "links/vertical.nwk"))
    said = run("reconcile", *EXAMPLE[:2], *genes, "-o", "out", "--overwrite", "--formats", "none", code=1)
    assert f"{ours}: the run would replace or delete this input" in said.stderr
    assert os.path.exists(ours)


def test_an_input_beside_the_results_does_no_harm(run, write):
    run("reconcile", *EXAMPLE, "--constraints", write("rows", "Gamma,Firmicutes"), "-o", "out")
    os.rename("rows", "out/constraints.csv")
    for flag in ("--resume", "--overwrite"):
        run("reconcile", *EXAMPLE, "--constraints", "out/constraints.csv", "-o", "out", flag)
    run("date", *EXAMPLE, "--constraints", "out/constraints.csv", "-o", "out", "--overwrite", code=1)
    assert Path("out/constraints.csv").read_text() == "Gamma,Firmicutes"


def test_a_list_of_files_cannot_reach_outside(run, write):
    earlier_run(run, "today")
    shutil.copy("out/species.nwk", "mine.nwk")
    listed = Path("out/state/files.jsonl")
    listed.write_text(listed.read_text().replace('"species.nwk"', '"../mine.nwk"'))
    os.remove("out/species.nwk")
    run("reconcile", *EXAMPLE, "-o", "out", "--overwrite")
    assert os.path.exists("mine.nwk")


@pytest.mark.slow
def test_every_file_of_every_format_is_listed_and_removed(run):
    formats = "recphyloxml,sylvx,enewick,dated,svg,png,pdf,html,combined,pairs,maxtic"
    for state in ("kept", "deleted"):
        run("date", *EXAMPLE, "-o", state, "--formats", formats, "--bootstrap", 2)
        if state == "deleted":
            shutil.rmtree("deleted/state")
        run("reconcile", *EXAMPLE, "-o", state, "--overwrite", "--formats", "none")
    run("reconcile", *EXAMPLE, "-o", "fresh", "--formats", "none")
    assert sorted(os.listdir("kept")) == sorted(os.listdir("deleted")) == sorted(os.listdir("fresh"))


def test_files_that_have_gone_come_from_the_journal(run, many, monkeypatch):
    options = *many, "--formats", "recphyloxml,sylvx,svg"
    run("reconcile", *options, "-o", "whole")
    for batch in (1, 2):
        run("reconcile", *options, "-o", batch, "--batch", f"{batch}/2")
    shutil.copytree("whole", "out")
    for folder in ("out", "1"):
        shutil.rmtree(f"{folder}/svg")
        os.remove(f"{folder}/sylvx/fam_1.gene.nwk")
        Path(f"{folder}/recphyloxml/fam_3.recphyloxml").write_text("")
    monkeypatch.setattr(cheapest_worker, "solve_family", None)
    assert "13 files had gone" in run("reconcile", *options, "-o", "out", "--resume").stderr
    assert "8 files of the batches" in run("merge", 1, 2, "-o", "merged").stderr
    assert contents("out") == contents("merged") == contents("whole")


def test_a_model_that_has_gone_is_solved_again(run):
    words = "reconcile", *EXAMPLE, "-o", "out", "--method", "ilp", "--write-model", "lp"
    run(*words)
    os.remove("out/models/tangled.lp")
    assert "with --resume" in run("merge", "out", "-o", "merged", code=1).stderr
    run(*words, "--resume")
    run("merge", "out", "-o", "merged")
    assert len(os.listdir("merged/models")) == 3


@pytest.mark.parametrize("limit", [("--time-limit", 1e-9), ("--memory", 1)])
@pytest.mark.slow
def test_resume_with_a_higher_limit_tries_the_unproven_again(run, write, monkeypatch, limit):
    run("simulate", "-o", "data", "--species-count", 60, "--families", 6, "--transfer-rate", 0.004)
    words = "reconcile", "-s", "data/species.nwk", "-g", "data/genes"
    run(*words, "-o", "whole")
    run(*words, "-o", "out", *limit)
    unproven = [row for row in table("out/summary.tsv") if row["status"] == "feasible"]
    assert f"raise {limit[0]}, and add --resume" in unproven[0]["message"]
    solved, real = [], cheapest_worker.solve_family
    monkeypatch.setattr(
        cheapest_worker, "solve_family", lambda *arguments: solved.append(1) or real(*arguments)
    )
    run(*words, "-o", "out", *limit, "--resume")
    assert not solved
    assert "6 proven optimal" in run(*words, "-o", "out", "--resume").stdout
    assert len(solved) == len(unproven)
    assert [row["cost"] for row in table("out/summary.tsv")] == [
        row["cost"] for row in table("whole/summary.tsv")
    ]
    run("verify", "out/recphyloxml")


@pytest.mark.slow
def test_a_second_try_never_makes_a_family_worse(run):
    run("simulate", "-o", "data", "--species-count", 60, "--families", 6, "--transfer-rate", 0.004)
    words = "reconcile", "-s", "data/species.nwk", "-g", "data/genes", "-o", "out"
    run(*words, "--time-limit", 1e-9)
    before = [(row["cost"], row["lower_bound"]) for row in table("out/summary.tsv")]
    run(*words, "--time-limit", 2e-9, "--memory", 1, "--resume")
    assert [(row["cost"], row["lower_bound"]) for row in table("out/summary.tsv")] == before


def test_batches_with_other_limits_merge(run, many):
    run("reconcile", *many, "-o", 1, "--batch", "1/2")
    run("reconcile", *many, "-o", 2, "--batch", "2/2", "--memory", 3000, "--time-limit", 99)
    assert "11 proven" in run("merge", 1, 2, "-o", "merged").stdout


def test_date_resumes_with_more_time(run):
    run("simulate", "-o", "data", "--species-count", 9, "--families", 12, "--transfer-rate", 0.004)
    words = "date", "-s", "data/species.nwk", "-g", "data/genes", "-o", "out"
    assert "raise --time-limit, and add --resume" in run(*words, "--time-limit", 1e-9).stdout
    assert "proven optimal." in run(*words, "--resume").stdout.splitlines()[0]
    assert {path.read_text() for path in Path("out/dated").iterdir()} == {Path("out/dated.nwk").read_text()}
    cost = json.loads(Path("out/dating.json").read_text())["cost"]
    assert sum(int(row["cost"]) for row in table("out/summary.tsv")) == cost


def test_convert_replaces_only_the_named_file(run, write):
    earlier_run(run, "today")
    words = "convert", "out/recphyloxml/tangled.recphyloxml", "--to", "sylvx", "-o", "fam.mr"
    write("fam.gene.nwk", "precious")
    assert "fam.gene.nwk: this file would be replaced" in run(*words, code=1).stderr
    assert (Path("fam.gene.nwk").read_text(), os.path.exists("fam.mr")) == ("precious", False)
    os.rename("fam.gene.nwk", "moved")
    run(*words)
    run(*words)
    species = write("sp.nwk", "(A,B);")
    run("convert", write("map", "a A\n"), "--to", "mapping", "-s", species, "-o", species, code=1)
    assert Path(species).read_text() == "(A,B);"


def command(*words, before="", **variables):
    code = f"{before}\nfrom ilpdtl.cli import main; main()"
    done = subprocess.run(
        [sys.executable, "-c", code, *map(str, words)], env=os.environ | variables, capture_output=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", ["reconcile", "date"])
@pytest.mark.slow
def test_spawned_workers_give_the_same(run, name):
    """As on macOS. With this many files the workers read them too."""
    run("simulate", "-o", "data", "--species-count", 6, "--families", 60, "--transfer-rate", 0.002)
    words = name, "-s", "data/species.nwk", "-g", "data/genes", "-m", "data/mapping.tsv"
    run(*words, "-o", "one")
    command(*words, "-o", "two", "-j", 2, before="import multiprocessing as m; m.set_start_method('spawn')")
    assert contents("one") == contents("two")


@pytest.mark.parametrize("output", ["ascii", "latin-1"])
@pytest.mark.slow
def test_names_beyond_the_locale(run, write, output):
    write("genes/größe-β.nwk", "(Å_1,β_1);")
    words = "-s", write("s", "(Å,β);"), "-g", "genes", "--gene-list", write("list", "αβ\tgenes/größe-β.nwk\n")
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": output}
    run("reconcile", *words, "-o", "whole")
    for flags in ((), ("--resume",), ("--overwrite",)):
        command("reconcile", *words, "-o", "ö", *flags, **locale)
    command("merge", "ö", "-o", "merged", **locale)
    command("verify", "merged/recphyloxml", **locale)
    command("convert", "ö/recphyloxml/αβ.recphyloxml", "--to", "events", **locale)
    assert contents("ö") == contents("merged") == contents("whole")
