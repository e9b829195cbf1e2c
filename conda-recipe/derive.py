"""Read meta.yaml, and turn it into the recipe that rattler-build takes."""

import json
from pathlib import Path
from typing import Any

import jinja2
import yaml


def read_meta() -> dict[str, Any]:
    """With conda-build's functions left as the same calls in rattler-build's notation.

    Any name that bioconda's linter lacks, such as `environ`, is an error here too.
    """
    template = jinja2.Template(
        Path(__file__).with_name("meta.yaml").read_text(), undefined=jinja2.StrictUndefined
    )
    text = template.render(
        PYTHON="$PYTHON",
        compiler=lambda language: json.dumps(f"${{{{ compiler('{language}') }}}}"),
        stdlib=lambda language: json.dumps(f"${{{{ stdlib('{language}') }}}}"),
        pin_subpackage=lambda name, max_pin: json.dumps(
            f"${{{{ pin_subpackage('{name}', upper_bound='{max_pin}') }}}}"
        ),
    )
    return yaml.safe_load(text)


def rattler_recipe(meta: dict[str, Any]) -> str:
    build, about = meta["build"], meta["about"]
    recipe = {
        "package": meta["package"],
        "source": meta["source"],
        "build": {
            "number": build["number"],
            "script": build["script"],
            "python": {"entry_points": build["entry_points"]},
        },
        "requirements": meta["requirements"] | {"run_exports": build["run_exports"]},
        "tests": [
            {"python": {"imports": meta["test"]["imports"], "pip_check": False}},
            {"script": meta["test"]["commands"]},
        ],
        "about": {
            "homepage": about["home"],
            **{key: about[key] for key in ("license", "license_file", "summary")},
        },
    }
    return yaml.safe_dump(recipe, sort_keys=False)
