import os
import subprocess
import sys
import zipfile

import numpy as np
import pytest

import motk
from motk.cli import main

SOLVE = ["solve", "zdt1", "-n", "3", "--no-partial", "-a", "nsga-ii", "--seed", "1"]
NOISY = """
import os, subprocess, sys, motk
os.write(1, b"loading\\n")
def f(x):
    print("hello")
    subprocess.run([sys.executable, "-S", "-c", "print('child')"])
    return x[0], -x[0]
problem = motk.FunctionProblem(f, motk.Real([0], [1]), 2)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("workers", ["1", "2"])
def test_what_an_objective_prints_stays_out_of_the_csv(tmp_path, workers):
    (tmp_path / "noisy.py").write_text(NOISY)
    words = ["solve", "noisy.py", "--max-evaluations", "4", "--workers", workers]
    done = subprocess.run([sys.executable, "-m", "motk", *words], capture_output=True, text=True)
    assert done.stdout.startswith("x0,f0,f1\n") and done.stdout.count("\n") == 5
    assert done.stderr.count("hello") == done.stderr.count("child") == 4


def test_no_input_is_overwritten_with_less(tmp_path, capsys):
    assert main([*SOLVE, "--max-evaluations", "2000", "-o", "keep.csv"]) == 0
    before, again = (tmp_path / "keep.csv").read_text(), ["--x0", "keep.csv", "-o", "keep.csv"]
    assert main([*SOLVE, *again, "--max-evaluations", "5"]) == 1
    assert main([*SOLVE, "--known", "keep.csv", "-o", "keep.csv", "--max-evaluations", "5"]) == 1
    assert main([*SOLVE, *again, "--patience", "1e9", "--max-seconds", "1e-9", "--log", "log"]) == 0
    assert "keep.partial.csv" in capsys.readouterr().err
    assert (tmp_path / "keep.csv").read_text() == before
    assert main([*SOLVE, *again, "--max-evaluations", "2000"]) == 0
    assert (tmp_path / "keep.csv").read_text() != before


def test_a_folder_that_cannot_be_written_is_found_before_the_run(tmp_path, monkeypatch, capsys):
    (tmp_path / "result").touch()
    monkeypatch.setattr(os, "access", lambda path, mode: not os.path.isdir(path))
    assert main([*SOLVE, "--max-evaluations", "9", "--save", "result"]) == 1
    assert "cannot write 'result'" in capsys.readouterr().err


def test_one_failed_output_does_not_cost_another(tmp_path, monkeypatch):
    monkeypatch.setattr(motk.Result, "save", lambda *_: open("missing/result", "w"))  # noqa: SIM115
    assert main([*SOLVE, "--max-evaluations", "9", "--save", "result", "-o", "front.csv"]) == 1
    assert (tmp_path / "front.csv").read_text().startswith("x0,")


def test_writing_many_numbers_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr("motk.cli._outputs._MANY_NUMBERS", 1)
    assert main([*SOLVE, "--max-evaluations", "9"]) == 0
    out, err = capsys.readouterr()
    assert "writing row" in err and out.startswith("x0,")


def test_a_result_that_was_zipped_again_opens_within_a_limit(monkeypatch):
    result = motk.optimize(motk.problems.LOTZ(2000), "nsga-ii", max_evaluations=200, seed=1)
    result.save("result")
    with (
        zipfile.ZipFile("result") as old,
        zipfile.ZipFile("again", "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name))
    np.testing.assert_array_equal(motk.Result.load("again").X, result.X)
    monkeypatch.setattr("motk._run.storage._MOST_UNPACKED", 1000)
    with pytest.raises(ValueError, match="compressed"):
        motk.Result.load("again")
