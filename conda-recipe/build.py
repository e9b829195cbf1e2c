"""Build a real .conda package from meta.yaml, install it afresh, and test it. dist/ becomes its channel.

    python conda-recipe/build.py

pip fetches the build tools into .tools/. Compilers and libraries come from conda-forge.
"""

import asyncio
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
HOME = Path(os.environ.get("ILPDTL_TOOLS", ROOT / ".tools")).resolve() / "conda"
TOOLS = (
    "py-rattler-build~=0.73.0",
    "py-rattler~=0.28.0",
    "build",
    "jinja2",
    "pyyaml",
)
COMPILERS = (
    ("clang", "clangxx", "macosx_deployment_target")
    if sys.platform == "darwin"
    else ("gcc", "gxx", "sysroot")
)


def run(*words: object, **options: object) -> None:
    subprocess.run([str(word) for word in words], check=True, **options)


def source_archive(work: Path) -> Path:
    run(sys.executable, "-m", "build", "--sdist", "-o", work / "source", ROOT, stdout=subprocess.DEVNULL)
    return next((work / "source").iterdir())


def build_and_test(work: Path) -> Path:
    # With an old cache, the tests would run against an earlier build of the same version.
    os.environ["RATTLER_CACHE_DIR"] = str(work / "cache")
    import derive
    import rattler
    import rattler.index
    import rattler_build

    archive, channel = source_archive(work), work / "channel"
    folder = channel / str(rattler.Subdir.current())
    folder.mkdir(parents=True)
    (channel / "noarch").mkdir()
    channels = [channel.as_uri(), "conda-forge"]
    asyncio.run(rattler.index.index_fs(channel))
    checksum = hashlib.sha256(archive.read_bytes()).hexdigest()
    meta = derive.read_meta()
    meta["source"] = {"url": archive.as_uri(), "sha256": checksum}
    meta["about"]["home"] = work.as_uri()
    variants = {
        key: [name] for key, name in zip(("c_compiler", "cxx_compiler", "c_stdlib"), COMPILERS, strict=True)
    }
    # conda-forge's newest Python may not have all the libraries yet.
    variants["python"] = [f"{sys.version_info.major}.{sys.version_info.minor}.*"]
    (result,) = rattler_build.Stage0Recipe.from_yaml(derive.rattler_recipe(meta)).run_build(
        variant_config=rattler_build.VariantConfig(variants),
        tool_config=rattler_build.ToolConfiguration(test_strategy="native"),
        output_dir=work / "output",
        channels=channels,
    )
    package = Path(shutil.copy(result.packages[0], folder))
    asyncio.run(rattler.index.index_fs(channel, force=True))
    records = asyncio.run(
        rattler.solve(channels, ["ilpdtl"], virtual_packages=rattler.VirtualPackage.detect())
    )
    asyncio.run(
        rattler.install(records, work / "prefix", cache_dir=work / "fresh-cache", show_progress=False)
    )
    (work / "test").mkdir()
    commands = [
        *(f"python -c 'import {name}'" for name in meta["test"]["imports"]),
        *meta["test"]["commands"],
    ]
    variables = {"PATH": f"{work / 'prefix' / 'bin'}:/usr/bin:/bin", "HOME": str(work)}
    run("bash", "-exo", "pipefail", "-c", "\n".join(commands), cwd=work / "test", env=variables)
    return package


def publish(package: Path, channel: Path) -> None:
    """Put the package in a folder that conda takes as a channel."""
    import rattler.index

    for name in (package.parent.name, "noarch"):
        (channel / name).mkdir(parents=True, exist_ok=True)
    print("Built, installed and tested", shutil.copy(package, channel / package.parent.name))
    asyncio.run(rattler.index.index_fs(channel, force=True))


def main() -> None:
    if Path(sys.prefix).resolve() != HOME:
        venv.create(HOME, with_pip=True)
        run(HOME / "bin" / "python", "-m", "pip", "install", "-q", *TOOLS)
        sys.exit(subprocess.run([HOME / "bin" / "python", __file__]).returncode)
    with tempfile.TemporaryDirectory(prefix="ilpdtl-conda-") as work:
        publish(build_and_test(Path(work)), ROOT / "dist")


if __name__ == "__main__":
    main()
