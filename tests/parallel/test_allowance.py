"""A run keeps to the cores and the memory that it is given."""

import json
import os
from pathlib import Path

import pytest
from helpers import EXAMPLE

from ilpdtl.cli.request import jobs_that_fit
from ilpdtl.commands.run import Run
from ilpdtl.parallel.allowance import memory_limit, usable_cores


@pytest.fixture
def sixteen_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)


@pytest.fixture
def jobs_used(monkeypatch):
    used, check_folder = [], Run.check_folder
    monkeypatch.setattr(Run, "check_folder", lambda run: used.append(run.handling.jobs) or check_folder(run))
    return used


@pytest.mark.parametrize(
    ("groups", "files", "cores", "memory"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/b/memory.max": "max"}, 16, 2**14),
        ("0::/a/b", {"a/cpu.max": "250000 100000", "a/b/memory.max": 2**30, "memory.max": 2**33}, 3, 1024),
        (
            "4:cpu,cpuacct:/x\n3:memory:/x",
            {
                "cpu,cpuacct/cpu.cfs_quota_us": 200000,
                "cpu,cpuacct/cpu.cfs_period_us": 100000,
                "memory/x/memory.limit_in_bytes": 2**29,
            },
            2,
            512,
        ),
        *(
            (f"4:{listed}:/", {f"{folder}/cpu.cfs_quota_us": 3, f"{folder}/cpu.cfs_period_us": 1}, 3, 2**14)
            for listed, folder in (("cpuacct,cpu", "cpu,cpuacct"), ("cpu,cpuacct", "cpu"))
        ),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 16, 2**14),
    ],
)
@pytest.mark.usefixtures("sixteen_cores")
def test_cgroups_of_both_versions(tmp_path, write, groups, files, cores, memory, monkeypatch):
    monkeypatch.setattr("ilpdtl.parallel.allowance._installed_memory", lambda: 2**14)
    write("proc/self/cgroup", groups)
    for name, content in files.items():
        write(f"sys/fs/cgroup/{name}", f"{content}\n")
    assert (usable_cores(tmp_path), memory_limit(tmp_path)) == (cores, memory)


def test_with_one_core_one_worker_starts(run, monkeypatch, jobs_used):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0}, raising=False)
    assert "may use 1 core" in run("reconcile", *EXAMPLE, "--jobs", 4, "-o", "out").stderr
    assert jobs_used == [1]


@pytest.mark.parametrize(("cores", "memory", "jobs"), [(3, 64_000, 3), (8, 4_000, 2), (8, 1_000, 1)])
def test_by_default_all_cores_work_as_far_as_the_memory_goes(
    run, monkeypatch, jobs_used, cores, memory, jobs
):
    monkeypatch.setattr("ilpdtl.cli.request.jobs_that_fit", jobs_that_fit)
    monkeypatch.setattr("ilpdtl.cli.request.usable_cores", lambda: cores)
    monkeypatch.setattr("ilpdtl.cli.request.memory_limit", lambda: memory)
    assert "--jobs" not in run("reconcile", *EXAMPLE, "-o", "out").stderr
    assert jobs_used == [jobs]


def test_slurms_grant_sets_the_jobs_and_the_memory(run, monkeypatch, jobs_used):
    monkeypatch.setattr("ilpdtl.cli.request.usable_cores", lambda: 8)
    for name, value in (("CPUS_PER_TASK", 2), ("CPUS_ON_NODE", 2), ("MEM_PER_CPU", 400)):
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    assert "--memory was lowered to 300" in run("reconcile", *EXAMPLE, "-o", "out").stderr
    assert "set --memory 300" in run("reconcile", *EXAMPLE, "--memory", 900, "-o", "own").stderr
    memory = [json.loads(Path(name, "run.json").read_text())["options"]["memory"] for name in ("out", "own")]
    assert jobs_used == [2, 2] and memory == [300, 900]
