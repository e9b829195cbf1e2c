"""The contract of `reconcile`: exit codes, the results folder, workers, stopping and resuming."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from random import Random

import pytest
from helpers import DATA, EXAMPLE, contents, random_newick, table

from ilpdtl.commands import cheapest_worker


def test_the_example(run, tmp_path):
    result = run("reconcile", *EXAMPLE, "-o", "out")
    assert result.stdout == "3 families: 3 proven optimal. Results are in out\n"
    assert result.stderr == "Note: each gene's species was taken from the start of its label.\n"
    header = "family status cost lower_bound undated_cost duplications transfers losses seconds message"
    assert list(table("out/summary.tsv")[0]) == header.split()
    assert {name for name in contents("out") if "vertical" in name} == {
        "recphyloxml/vertical.recphyloxml",
        "enewick/vertical.enewick",
        "dated/vertical.nwk",
        *(f"sylvx/vertical.{ending}" for ending in ("mr", "species.nwk", "gene.nwk", "subdivided.nwk")),
    }
    manifest = json.loads((tmp_path / "out/run.json").read_text())
    assert (manifest["format"], manifest["complete"], manifest["options"]["transfer_cost"]) == (5, True, "3")
    assert len(manifest["inputs"]["genes"]) == 3


def test_a_default_run_loads_no_heavy_library(tmp_path):
    code = (
        "import sys; from ilpdtl.cli import main; main(sys.argv[1:], standalone_mode=False); "
        "print(*sys.modules)"
    )
    words = [sys.executable, "-c", code, "reconcile", *EXAMPLE, "-o", tmp_path]
    loaded = subprocess.run(words, capture_output=True, text=True, check=True).stdout.split()
    assert "ilpdtl.kernels.lineage_bound" in loaded
    assert not {"pulp", "highspy", "matplotlib", "Bio"} & set(loaded)


def test_jobs_change_nothing(run, many):
    run("reconcile", *many, "-o", "one")
    run("reconcile", *many, "-o", "two", "--jobs", 2)
    assert contents("one") == contents("two")
    assert [row["family"] for row in table("one/summary.tsv")] == [f"fam_{i}" for i in range(1, 12)]


def test_batches_merge_into_a_single_run(run, many):
    run("reconcile", *many, "-o", "whole")
    for batch in (1, 2, 3):
        run("reconcile", *many, "-o", f"part{batch}", "--batch", f"{batch}/3")
    run("merge", "part3", "part1", "part2", "-o", "merged")
    assert contents("merged") == contents("whole")
    assert "hold 8 of the 11 families" in run("merge", "part1", "part2", "-o", "x", code=1).stderr
    assert "Give each batch once" in run("merge", "part1", "part1", "-o", "x", code=1).stderr
    run("reconcile", *many, "-o", "other", "--batch", "3/3", "--loss-cost", 2)
    assert "--loss-cost" in run("merge", "part1", "part2", "other", "-o", "x", code=1).stderr
    assert not os.path.exists("x")


def test_a_bad_family_does_not_stop_the_others(run, write):
    files = "-s", write("s", "(A,B);"), "-g", "-"
    trees = "(A,B);\n(A,Z_1);\n(A,;\n(A_1,A_2);\n"
    assert (
        run("reconcile", *files, "--dry-run", stdin=trees, code=1).stdout
        == "2 families on 2 species can be read; 2 cannot.\n"
    )
    result = run("reconcile", *files, "-o", "out", stdin=trees, code=3)
    rows = table("out/summary.tsv")
    assert [(row["status"], row["cost"]) for row in rows] == [
        ("optimal", "0"),
        ("error", ""),
        ("error", ""),
        ("optimal", "2"),
    ]
    assert rows[1]["message"].startswith("standard input, line 2, column 4: the gene 'Z_1'")
    assert "family stdin_3: standard input, line 3" in result.stderr
    assert sorted(os.listdir("out/recphyloxml")) == ["stdin_1.recphyloxml", "stdin_4.recphyloxml"]


@pytest.mark.skipif(sys.platform != "linux", reason="the patch reaches only forked workers")
@pytest.mark.parametrize("fault", ["killed", "bug"])
def test_a_worker_that_fails_costs_one_family_and_resume_retries_it(run, many, monkeypatch, fault):
    real = cheapest_worker.CheapestWorker._record

    def faulty(self, family, *rest):
        if family.number == 4:
            os.kill(os.getpid(), signal.SIGKILL) if fault == "killed" else [].pop()
        return real(self, family, *rest)

    monkeypatch.setattr(cheapest_worker.CheapestWorker, "_record", faulty)
    run("reconcile", *many, "-o", "out", "--jobs", 2, code=3)
    assert [row["family"] for row in table("out/summary.tsv") if row["status"] != "optimal"] == ["fam_5"]
    monkeypatch.setattr(cheapest_worker.CheapestWorker, "_record", real)
    run("reconcile", *many, "-o", "out", "--resume")


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        (["--dup-cost", "-1"], 2, "not a number from 0"),
        (["--loss-cost", "1,5"], 2, "Write it like 2.5"),
        (["--loss-cost", "nan"], 2, "not a number from 0"),
        (["--loss-cost", "0.1234567891"], 2, "Round it"),
        (["--time-limit", "nan"], 2, "finite"),
        (["--formats", "sylvex"], 2, "Did you mean 'sylvx'?"),
        (["--batch", "3/2"], 2, "like 3/10"),
        (["--write-model", "lp"], 2, "needs --method"),
        (["--resume", "--overwrite"], 2, "Choose one"),
        (["--encoding", "klingon"], 2, "unknown"),
        (["-g", "nowhere"], 1, "nowhere: there is no such file"),
        (["-g", EXAMPLE[3]], 1, "is taken by"),
        (["-m", "nowhere"], 1, "nowhere: cannot be read"),
        (["--dated"], 1, "no branch lengths"),
        (["--method", "ilp", "--loss-cost", "1.0000001"], 1, "6 digits"),
    ],
)
def test_a_refusal_leaves_nothing_behind(run, tmp_path, words, code, message):
    result = run("reconcile", *EXAMPLE, "-o", "out", *words, code=code)
    assert message in result.stderr
    assert (result.stdout, list(tmp_path.iterdir())) == ("", [])


def test_a_folder_is_never_overwritten_or_mixed_in_silence(run, write, many):
    write("mine/thesis.txt", "precious")
    for flag in ([], ["--overwrite"], ["--resume"]):
        assert "not empty" in run("reconcile", *EXAMPLE, "-o", "mine", *flag, code=1).stderr
    assert "Check the path" in run("reconcile", *EXAMPLE, "-o", "s/below", code=1).stderr
    run("reconcile", *many, "-o", "out")
    before = contents("out")
    assert "earlier run" in run("reconcile", *many, "-o", "out", code=1).stderr
    assert "'--dup-cost'" in run("reconcile", *many, "-o", "out", "--resume", "--dup-cost", 1, code=1).stderr
    assert "the genes input" in run("reconcile", *EXAMPLE, "-o", "out", "--resume", code=1).stderr
    assert (
        "delete this input"
        in run("reconcile", "-s", "out/species.nwk", *many[2:], "-o", "out", "--overwrite", code=1).stderr
    )
    assert contents("out") == before
    write("out/notes.txt", "mine")
    run("reconcile", *EXAMPLE, "-o", "out", "--overwrite")
    run("reconcile", *EXAMPLE, "-o", "fresh")
    assert contents("out") == contents("fresh") | {"notes.txt": b"mine"}


def test_resume_does_only_what_is_missing(run, many, tmp_path, monkeypatch):
    run("reconcile", *many, "-o", "whole")
    shutil.copytree("whole", "out")
    journal = tmp_path / "out/state/families.jsonl"
    lines = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(b"".join(lines[:7]) + lines[7][:50])
    solved, real = [], cheapest_worker.solve_family
    monkeypatch.setattr(
        cheapest_worker, "solve_family", lambda *arguments: solved.append(1) or real(*arguments)
    )
    run("reconcile", *many, "-o", "out", "--resume")
    assert len(solved) == 4
    assert contents("out") == contents("whole")


@pytest.mark.parametrize("folder", ["format-1", "format-2"])
def test_a_folder_of_a_released_format_still_opens(run, monkeypatch, tmp_path, folder):
    """Each was written by the first release of its format, and must never be made anew."""
    shutil.copytree(DATA / folder, "out")
    monkeypatch.setattr(cheapest_worker, "solve_family", None)
    run("reconcile", *EXAMPLE, "-o", "out", "--resume", "--formats", "html")
    run("merge", "out", "-o", "merged")
    assert [row["cost"] for row in table("merged/summary.tsv")] == ["16", "6", "3"]
    manifest = tmp_path / "out/run.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format": 99}))
    assert "Upgrade ilpdtl" in run("merge", "out", "-o", "x", code=1).stderr


def wait_for(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.02)
    pytest.fail("it never happened")


def heed_ctrl_c():
    """If the tests run as a background job, their children would inherit an ignored SIGINT."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def is_running(pid):
    stat = Path(f"/proc/{pid}/stat")
    return stat.exists() and stat.read_text().rpartition(")")[2].split()[0] != "Z"


@pytest.mark.skipif(sys.platform != "linux", reason="workers are found through /proc")
@pytest.mark.parametrize(("sent", "jobs"), [("SIGINT", 1), ("SIGINT", 2), ("SIGTERM", 2), ("SIGKILL", 2)])
@pytest.mark.slow
def test_a_stopped_run_keeps_what_is_finished_and_leaves_no_worker(run, write, tmp_path, sent, jobs):
    random, names = Random(1), [f"S{i}" for i in range(150)]
    hard = [random_newick([f"{random.choice(names)}_{i}" for i in range(2500)], random) for _ in range(2)]
    files = "-s", write("s", random_newick(names, random)), "-g", write("g", "\n".join(["(S1,S2);", *hard]))
    words = [
        "reconcile",
        *files,
        "-o",
        "out",
        "--jobs",
        str(jobs),
        "--time-limit",
        "600",
        "--loss-cost",
        "0.01",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "ilpdtl", *words], stderr=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c
    ) as process:
        try:
            journal = tmp_path / "out/state/families.jsonl"
            wait_for(lambda: journal.exists() and journal.read_bytes().endswith(b"\n"))
            workers = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
            assert len(workers) == (jobs > 1) * jobs
            assert "another ilpdtl is writing" in run(*words, "--resume", code=1).stderr
            process.send_signal(getattr(signal, sent))
            said = process.communicate()[1]
        finally:
            process.kill()
    wait_for(lambda: not any(map(is_running, workers)))
    assert os.listdir("out/recphyloxml") == ["g_1.recphyloxml"]
    if sent != "SIGKILL":
        assert (process.returncode, "Traceback" in said, "--resume" in said) == (130, False, True)
        assert [row["family"] for row in table("out/summary.tsv")] == ["g_1"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a pseudo-terminal")
@pytest.mark.slow
def test_a_terminal_gets_a_progress_bar(tmp_path):
    import pty
    import termios

    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    subprocess.run(
        [sys.executable, "-m", "ilpdtl", "reconcile", *EXAMPLE, "-o", tmp_path], stderr=theirs, check=True
    )
    shown = os.read(ours, 10_000)
    os.close(ours)
    os.close(theirs)
    assert b"0/3" in shown


def test_many_files_are_read_by_all_workers_in_natural_order(run, write):
    for number in range(60):
        write(f"genes/f{number}.nwk", "(A,Z);" if number == 40 else f"(A_{number},B)")
    said = [
        run("reconcile", "-s", write("s", "(A,B);"), "-g", "genes", "-o", jobs, "-j", jobs, code=3).stderr
        for jobs in (1, 2)
    ]
    assert said[0] == said[1]
    assert (
        "genes/f0.nwk, line 1, column 8: the tree has no final ';'; one was assumed (and 58 more" in said[0]
    )
    assert contents("1") == contents("2")
    assert [row["family"] for row in table("2/summary.tsv")] == [f"f{number}" for number in range(60)]


@pytest.mark.slow
def test_outputs_that_would_fill_a_disk_are_announced(run, write):
    species = write("s", random_newick([f"S{i}" for i in range(4000)], Random(1)))
    words = "reconcile", "-s", species, "-g", write("g", "(S1_a,S2_a);\n" * 1500), "--dry-run"
    assert "will take about 3 GB" in run(*words).stderr
    assert "GB" not in run(*words, "--formats", "combined,html", "--sparse-branches").stderr
