import gzip
import os
from random import Random

import pytest
from click.testing import CliRunner
from helpers import random_newick

from ilpdtl.cli import main


def pytest_collection_modifyitems(items):
    """The quick run takes the first three seeds of a test."""
    for item in items:
        if hasattr(item, "callspec") and item.callspec.params.get("seed", 0) >= 3:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def outside_slurm(monkeypatch):
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)


@pytest.fixture(autouse=True)
def one_job_by_default(monkeypatch):
    """A command that names no --jobs stays in the test's process, where mocks hold."""
    monkeypatch.setattr("ilpdtl.cli.request.jobs_that_fit", lambda *_: 1)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder, and checks the exit code."""
    monkeypatch.chdir(tmp_path)

    def invoke(*words, code=0, stdin=None):
        result = CliRunner().invoke(main, [str(word) for word in words], input=stdin, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return invoke


@pytest.fixture
def write(tmp_path):
    def save(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return save


@pytest.fixture
def many(write):
    random, names = Random(5), [f"S{i}" for i in range(12)]
    genes = (random_newick([f"{random.choice(names)}_{i}" for i in range(30)], random) for _ in range(11))
    return (
        "-s",
        write("s", random_newick(names, random)),
        "-g",
        write("fam.trees.gz", gzip.compress("\n".join(genes).encode())),
    )
