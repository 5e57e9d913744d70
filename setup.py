"""Compiles the Cython modules. Set MOTK_BOUNDS_CHECKS=1 to check every array access."""

import multiprocessing
import os
import sys
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CHECKED = os.environ.get("MOTK_BOUNDS_CHECKS", "0") not in ("", "0")
BUILD = Path("build", "checked" if CHECKED else "release")
OBJECTS = BUILD / Path((os.environ.get("CC", "").split() or ["cc"])[0]).name  # of each compiler
JOBS = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
FORKS = sys.platform == "linux"  # Workers of Cython that are spawned would run this file again.
SHARED = "motk.core._cython"  # Cython's own support code, compiled once for all modules

# Without contraction to fused multiply-adds, every instruction set gives the same numbers.
UNIX_FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]
DIRECTIVES = {
    "language_level": 3,
    # Hot loops use pointers, so this costs nothing, and a short list cannot crash the interpreter.
    "boundscheck": True,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "cpow": True,
    "auto_pickle": False,
}


class BuildCython(build_ext):
    """Translates to C only when compiling, so that metadata and the sdist take no time."""

    def build_extensions(self) -> None:
        shared = next(module for module in self.extensions if module.name == SHARED)
        shared.sources = [SHARED.replace(".", "/") + ".c"]  # which Cython is about to write
        if FORKS:
            multiprocessing.set_start_method("fork", force=True)
        translated = cythonize(
            self.extensions,
            build_dir=str(BUILD),
            nthreads=JOBS if FORKS else 0,
            shared_utility_qualified_name=SHARED,
            compiler_directives=DIRECTIVES,
        )
        c_files = {module.name: module.sources for module in translated}
        for module in self.extensions:
            module.sources = c_files[module.name]
        super().build_extensions()


def extension(name: str, *sources: Path) -> Extension:
    return Extension(
        name,
        [source.as_posix() for source in sources],
        include_dirs=[numpy.get_include()],
        define_macros=[
            ("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION"),
            ("MOTK_BOUNDS_CHECKS", str(int(CHECKED))),
        ],
        extra_compile_args=["/O2"] if sys.platform == "win32" else UNIX_FLAGS,
    )


# The largest come first, so that no core is left to finish one of them alone.
sources = sorted(Path("motk").rglob("*.pyx"), key=lambda path: -path.stat().st_size)
modules = [extension(".".join(path.with_suffix("").parts), path) for path in sources]

setup(
    ext_modules=[extension(SHARED), *modules],
    cmdclass={"build_ext": BuildCython},
    options={"build": {"build_base": str(OBJECTS)}, "build_ext": {"parallel": JOBS}},
)
