"""Compile the kernels. All other packaging is in pyproject.toml."""

import sys

from Cython.Build import cythonize
from setuptools import Extension, setup

# No -march flag: the loops use the vector instructions that every x86-64 and ARM64 processor has.
FLAGS = [] if sys.platform == "win32" else ["-O3", "-g0"]

setup(
    ext_modules=cythonize(
        [Extension("*", ["ilpdtl/**/*.pyx"], language="c++", extra_compile_args=FLAGS)],
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "initializedcheck": False,
            "cdivision": True,
        },
    )
)
