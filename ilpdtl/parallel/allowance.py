"""The cores and memory that this process may use: by its CPU affinity, its cgroups and SLURM."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_MEGABYTE = 2**20


def _mounts(top: Path, controllers: str) -> list[Path]:
    """In version 1, a folder such as `cpu,cpuacct` may list its controllers in another order, or more."""
    wanted = set(controllers.split(","))
    return [path for path in top.glob("*") if wanted & {*path.name.split(",")}] if controllers else [top]


def _cgroup_folders(root: Path) -> Iterator[Path]:
    """Yield the folders of this process's groups and of all above them, in both versions of cgroups."""
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            inner = Path(group.lstrip("/"))
            for mount in _mounts(root / "sys/fs/cgroup", controllers):
                yield from (mount / part for part in (inner, *inner.parents))


def _numbers(*files: Path) -> list[int]:
    """Return the numbers in the files, or none if they are absent or say "max"."""
    with suppress(OSError, ValueError):
        return [int(word) for file in files for word in file.read_text().split()]
    return []


def variable(name: str) -> int:
    """Return the number in an environment variable, or 0."""
    value = os.environ.get(name, "")
    return int(value) if value.isdecimal() else 0


def usable_cores(root: Path = Path("/")) -> int:
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    limits.append(variable("SLURM_CPUS_ON_NODE"))
    for folder in _cgroup_folders(root):
        older = folder / "cpu.cfs_quota_us", folder / "cpu.cfs_period_us"
        if len(share := _numbers(folder / "cpu.max") or _numbers(*older)) == 2 and min(share) > 0:
            limits.append(math.ceil(share[0] / share[1]))
    return min(filter(None, limits))


def _installed_memory() -> int:
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // _MEGABYTE


def memory_limit(root: Path = Path("/")) -> int:
    """Return the megabytes beyond which the run would be killed."""
    per_cpu = variable("SLURM_MEM_PER_CPU") * (variable("SLURM_CPUS_ON_NODE") or 1)
    limits = [variable("SLURM_MEM_PER_NODE"), per_cpu, _installed_memory()]
    for folder in _cgroup_folders(root):
        found = _numbers(folder / "memory.max") + _numbers(folder / "memory.limit_in_bytes")
        limits += [size // _MEGABYTE for size in found]
    return min(filter(None, limits))
