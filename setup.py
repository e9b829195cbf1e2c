"""Compile the kernels. All other packaging is in pyproject.toml."""

import os
import sys

from Cython.Build import cythonize
from setuptools import Extension, setup

# No -march flag: wider vector instructions than every processor has are chosen at run time.
FLAGS = [] if sys.platform == "win32" else ["-O3", "-g0"]
# Sums of floats are vectorised only if their terms may be added in any order.
ANY_ORDER = (
    ["-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math", "-fno-math-errno"] if FLAGS else []
)
SUMS = "sliced_process", "sums", "expected_events", "drawn_histories", "tree_weights"

setup(
    options={"build_ext": {"parallel": min(4, os.cpu_count() or 1)}},
    ext_modules=cythonize(
        [
            *(
                Extension(
                    f"ilpdtl.kernels.{name}",
                    [f"ilpdtl/kernels/{name}.pyx"],
                    language="c++",
                    extra_compile_args=FLAGS + ANY_ORDER,
                )
                for name in SUMS
            ),
            Extension("*", ["ilpdtl/**/*.pyx"], language="c++", extra_compile_args=FLAGS),
        ],
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "initializedcheck": False,
            "cdivision": True,
            # Both would add more code to each module than it has of its own.
            "binding": False,
            "auto_pickle": False,
        },
    ),
)
