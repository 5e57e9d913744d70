"""A separate package compiles against the shipped .pxd files, and its parts run."""

import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from builtin_parts import run_with

import motk
from benchmarks.example_package import install

QUICK = None if sys.platform == "win32" else "-O0"


def imported(name, folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        return importlib.import_module(name)


@pytest.fixture(scope="module")
def my_parts(tmp_path_factory):
    return imported("my_parts", install(tmp_path_factory.mktemp("example"), QUICK))


@pytest.fixture(scope="module")
def faulty_terms(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faulty")
    shutil.copy(Path(__file__).parents[1] / "data" / "faulty_terms.pyx", folder)
    command = [sys.executable, "-m", "Cython.Build.Cythonize", "-3", "-i", "faulty_terms.pyx"]
    environment = os.environ | {"PYTHONPATH": str(Path(motk.__file__).parents[1])}
    environment |= {"CFLAGS": QUICK} if QUICK else {}
    subprocess.run(command, cwd=folder, check=True, env=environment)
    return imported("faulty_terms", folder)


def test_the_compiled_problem_is_solved_exactly_like_its_built_in_twin(my_parts):
    motk.check_problem(my_parts.Spheres(20))
    ours, theirs = (
        motk.optimize(problem, "mo-rv-gomea", max_evaluations=500, seed=1)
        for problem in (my_parts.Spheres(20), motk.problems.GenMED(20))
    )
    np.testing.assert_array_equal(ours.F, theirs.F)


def test_the_compiled_strategies_keep_their_contracts_and_find_the_front(my_parts):
    parts = {"selector": my_parts.LeastDominated(), "variator": my_parts.DifferentialMixing()}
    for part in parts.values():
        motk.testing.check_strategy(part)
    result = run_with(my_parts.Spheres(20), 4000, **parts)
    assert motk.indicators.igd(result, motk.problems.GenMED(20).pareto_front()) < 0.05


def test_the_compiled_selector_can_be_subclassed_in_python(my_parts):
    class Reversed(my_parts.LeastDominated):
        def select(self, solutions, rng):
            return super().select(solutions, rng)[::-1]

    solutions = motk.Solutions(np.eye(4), [[3, 3], [0, 0], [2, 2], [1, 1]])
    assert Reversed().select(solutions, None).tolist() == [3, 1]


@pytest.mark.parametrize(
    ("read", "write", "words"),
    [
        (2, 1, "reads a variable that it did not declare"),
        (-1, 1, "reads a variable that it did not declare"),
        (1, 0, "must write every one of its sums"),
        (1, 2, "writes more than its 2 sums"),
    ],
)
def test_check_problem_finds_faults_in_compiled_terms(faulty_terms, read, write, words):
    motk.check_problem(faulty_terms.Faulty(1, 1))
    with pytest.raises(ValueError, match=f"Faulty: term 2 {words}"):
        motk.check_problem(faulty_terms.Faulty(read, write))
