"""`estimate` and `root` under a real mpiexec."""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import pytest
from helpers import EXAMPLE, contents

from ilpdtl.exact.problem import Limits

MPIEXEC = shutil.which(
    "mpiexec", path=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
)
needs_mpi = pytest.mark.skipif(not (MPIEXEC and find_spec("mpi4py")), reason="needs mpi4py and mpiexec")
SIMULATED = "-s", "sim/species.nwk", "-g", "sim/genes", "--formats", "none"
ILPDTL = sys.executable, "-m", "ilpdtl"


def launched(count, *words):
    return subprocess.Popen(
        [MPIEXEC, "-n", str(count), *map(str, words)],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def ended(process):
    return process.communicate(timeout=300)[0], process.returncode


def children(pid):
    return [
        int(child)
        for task in Path(f"/proc/{pid}/task").iterdir()
        for child in (task / "children").read_text().split()
    ]


@needs_mpi
@pytest.mark.parametrize("command", ["estimate", "root"])
@pytest.mark.slow
def test_results_equal_those_of_jobs(run, command):
    run("simulate", "-o", "sim", "--species-count", 5, "--families", 12, "--transfer-rate", 0.002)
    said, code = ended(launched(3, *ILPDTL, command, *SIMULATED, "-o", "ranks"))
    assert code == 0 and said.count("among 3 MPI processes") == said.count("Results are in") == 1
    run(command, *SIMULATED, "-o", "jobs", "--jobs", 2)
    assert contents("ranks") == contents("jobs")


@needs_mpi
@pytest.mark.slow
def test_every_rank_gets_tasks(run, write):
    script = write(
        "ranks.py",
        "import os\nfrom ilpdtl.parallel import mpi, pool\nmpi.join_ranks([])\n"
        "with pool.Pool(os.getenv, 3) as workers:\n"
        "    print(sorted(rank for _, rank in workers.all_or_none(['PMI_RANK'] * 3)))",
    )
    assert ended(launched(3, sys.executable, script)) == ("['0', '1', '2']\n", 0)


@needs_mpi
@pytest.mark.skipif(sys.platform != "linux", reason="finds the processes in /proc")
@pytest.mark.parametrize("victim", ["rank", "its worker"])
@pytest.mark.slow
def test_a_lost_process_ends_the_run_and_resume_finishes_it(run, victim):
    run("simulate", "-o", "sim", "--species-count", 12, "--families", 30, "--transfer-rate", 0.002)
    process = launched(2, *ILPDTL, "estimate", *SIMULATED, "-o", "out")
    while not Path("out/state/transfers.json").exists():
        assert process.poll() is None
        time.sleep(0.02)
    (proxy,) = children(process.pid)
    (rank,) = (pid for pid in children(proxy) if b"PMI_RANK=1\0" in Path(f"/proc/{pid}/environ").read_bytes())
    os.kill(rank if victim == "rank" else children(rank)[0], signal.SIGKILL)
    said, code = ended(process)
    assert (
        code and "Error: an MPI process was lost" in said and "--resume" in said and "Traceback" not in said
    )
    run("estimate", *SIMULATED, "-o", "out", "--resume")
    run("estimate", *SIMULATED, "-o", "whole")
    assert contents("out") == contents("whole")


@needs_mpi
@pytest.mark.slow
def test_an_error_is_told_once(run):
    said, code = ended(launched(2, *ILPDTL, "estimate", "-s", "absent.nwk", "-g", "genes", "-o", "out"))
    assert code == 1 and said.count("Error: ") == 1 and "absent.nwk" in said


@needs_mpi
@pytest.mark.slow
def test_ranks_with_their_own_arguments_run_alone(run):
    words = *ILPDTL, "estimate", *EXAMPLE, "--formats", "none", "--time-limit", 0.1, "-o"
    said, code = ended(launched(1, *words, "one", ":", "-n", 1, *words, "two"))
    assert (
        code == 0
        and "MPI" not in said
        and Path("one/estimate.json").exists()
        and Path("two/estimate.json").exists()
    )


@pytest.mark.parametrize(
    ("variables", "cure"), [("PMI_SIZE", "install mpi4py"), ("SLURM_STEP_NUM_TASKS", "add --mpi=pmix")]
)
def test_processes_that_cannot_share_the_work_are_refused_once(run, monkeypatch, variables, cure):
    monkeypatch.setattr("ilpdtl.parallel.mpi.find_spec", lambda _: None)
    monkeypatch.setenv(variables, "2")
    assert cure in run("root", *EXAMPLE, "-o", "out", code=1).stderr
    for name in ("PMI_RANK", "SLURM_PROCID"):
        monkeypatch.setenv(name, "1")
    assert (run("root", *EXAMPLE, "-o", "out").output, Path("out").exists()) == ("", False)
    monkeypatch.setenv("ILPDTL_MPI", "0")
    assert "can be read" in run("root", *EXAMPLE, "--dry-run").stdout


def test_a_shell_from_srun_is_one_process(run, monkeypatch):
    for name in ("SLURM_STEP_NUM_TASKS", "SLURM_PTY_PORT"):
        monkeypatch.setenv(name, "4")
    assert "can be read" in run("root", *EXAMPLE, "--dry-run").stdout


@needs_mpi
@pytest.mark.slow
def test_a_long_message_goes_in_parts(run, write):
    script = write(
        "parts.py",
        "import random\nfrom ilpdtl.parallel import mpi, pool\nmpi._MOST_BYTES = 1000\nmpi.join_ranks([])\n"
        "tasks = [random.randbytes(size) for size in range(99_950, 100_050)]\n"
        "with pool.Pool(bytes, 3) as workers:\n"
        "    print(list(workers.in_order(tasks)) == tasks)",
    )
    assert ended(launched(3, sys.executable, script)) == ("True\n", 0)


@needs_mpi
def test_a_launcher_of_another_mpi_is_refused(run):
    words = [*ILPDTL, "root", *EXAMPLE, "--dry-run"]
    process = subprocess.run(
        words, env=os.environ | {"OMPI_COMM_WORLD_SIZE": "2"}, capture_output=True, text=True
    )
    assert process.returncode == 1 and "another MPI library" in process.stderr


def test_a_deadline_holds_on_a_host_with_another_clock(monkeypatch):
    sent = pickle.dumps(Limits(time.monotonic() + 100))
    monkeypatch.setattr("ilpdtl.exact.problem.monotonic", lambda: 1e9)
    assert pickle.loads(sent).seconds_left == pytest.approx(100, abs=1)
