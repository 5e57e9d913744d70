"""Compiles the Cython modules. Set MOTK_BOUNDS_CHECKS=1 to check every array access."""

import os
import sys
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("MOTK_BOUNDS_CHECKS", "0") not in ("", "0")
BUILD = Path("build", "checked" if CHECKED else "release")
JOBS = os.cpu_count() or 1
SHARED = "motk.core._cython"  # Cython's own support code, compiled once for all modules

# Without contraction to fused multiply-adds, every instruction set gives the same numbers.
FLAGS = ["/O2"] if sys.platform == "win32" else ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]


def extension(name: str, source: Path) -> Extension:
    return Extension(
        name,
        [str(source)],
        include_dirs=[numpy.get_include()],
        define_macros=[
            ("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION"),
            ("MOTK_BOUNDS_CHECKS", str(int(CHECKED))),
        ],
        extra_compile_args=FLAGS,
    )


sources = sorted(Path("motk").rglob("*.pyx"), key=lambda path: -path.stat().st_size)
modules = [extension(".".join(path.with_suffix("").parts), path) for path in sources]

setup(
    ext_modules=cythonize(
        [*modules, extension(SHARED, Path("motk/core/_cython.c"))],
        build_dir=str(BUILD),
        # Cython's worker processes would run this file again where they are spawned.
        nthreads=JOBS if sys.platform == "linux" and sys.version_info < (3, 14) else 0,
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "cpow": True,
            "auto_pickle": False,
        },
    ),
    options={"build": {"build_base": str(BUILD)}, "build_ext": {"parallel": JOBS}},
)
