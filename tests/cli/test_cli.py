import io
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import motk
from motk.cli import main
from motk.presets import PRESETS

SCRIPT = """
import os, signal
import motk

calls = []

def f(x):
    calls.append(print("chatter"))
    return x[0], 1 - x[0] + x[1]

def fragile(x):
    return f(x) if len(calls) < 50 else 1 / 0

def terminated(x):
    return f(x) if len(calls) < 50 else signal.raise_signal(signal.SIGTERM)

problem, broken, stopped = (
    motk.FunctionProblem(g, motk.Real([0, 0], [1, 1]), 2) for g in (f, fragile, terminated)
)
algorithm = motk.Builder("nsga-ii").population(8)

def make():
    return motk.FunctionProblem(lambda x: (x[0], -x[0]), motk.Real([0], [1]), 2)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("my.py").write_text(SCRIPT)
    Path("bad.py").write_text("def f(:\n")
    Path("a.txt").write_text("3 2\n1 2 5\n2 3 -1\n")
    Path("b.txt").write_text("3 2\n1 2 -2\n1 3 4\n")
    Path("sack.txt").write_text("3\n2\n1\n5 1 2\n1 5 2\n2 2 2\n4\n")


@pytest.fixture
def command(capsys):
    def run(line):
        try:
            status = main(shlex.split(line))
        except SystemExit as exit:
            status = exit.code
        return status, *capsys.readouterr()

    return run


def table(source):
    return np.loadtxt(source, delimiter=",", skiprows=1, ndmin=2)


def test_solve_writes_what_optimize_returns(command):
    status, out, err = command(
        "solve ZDT1 -n 4 -a nsga-ii --max-evaluations 3e2 --seed 3 --no-partial "
        "-o front.csv --plot front.png --save run"
    )
    problem = motk.problems.ZDT1(4)
    expected = motk.optimize(problem, "nsga-ii", max_evaluations=300, seed=3, partial=False)
    assert (status, err) == (0, "") and "stopped by   max_evaluations" in out
    np.testing.assert_array_equal(table("front.csv"), np.hstack([expected.X, expected.F]))
    np.testing.assert_array_equal(motk.Result.load("run").F, expected.F)
    assert Path("front.png").read_bytes().startswith(b"\x89PNG")


def test_standard_output_holds_only_the_csv(command):
    status, out, err = command("solve my.py -a my.py --max-evaluations 40")
    assert status == 0 and "chatter" in err and "nsga-ii with" in err
    assert out.startswith("x0,x1,f0,f1\n") and table(io.StringIO(out)).shape[1] == 4


def test_a_script_runs_on_workers_in_a_process_of_its_own(command):
    line = "solve my.py:make --max-evaluations 60 --seed 1"
    words = [sys.executable, "-m", "motk", *line.split(), "--workers", "2"]
    assert subprocess.run(words, capture_output=True, text=True).stdout == command(line)[1] != ""


@pytest.mark.parametrize(
    ("problem", "front"),
    [
        ("maxcut a.txt --seed 1 b.txt", {(5, 2), (-1, 4)}),
        ("a.txt b.txt", {(5, 2), (-1, 4)}),
        ("knapsack sack.txt", {(7, 3), (6, 6), (3, 7)}),
        ("sack.txt", {(7, 3), (6, 6), (3, 7)}),
    ],
)
def test_instance_files(command, problem, front):
    Path("known.txt").write_text("".join(f"{a} {b}\n" for a, b in front))
    line = f"solve {problem} --max-evaluations 500 --front known.txt --target-igd 0"
    status, out, err = command(line)
    assert status == 0 and "target_igd" in err
    assert {tuple(row) for row in table(io.StringIO(out))[:, 3:5]} == front


def test_a_checkpoint_resumes(command):
    line = "solve zdt2 -n 3 --seed 1 --max-evaluations"
    command(f"{line} 100 --checkpoint run")
    assert command(f"{line} 200 --checkpoint run")[1] == command(f"{line} 200")[1]


@pytest.mark.parametrize(
    "content",
    [
        b"x0,x1,f0,f1\n0.25,0,9,9\n",
        b'"","f0","X1","X0"\r\n"7",9,0,0.25\r\n',
        "x0;x1\n\n0.25;0\n".encode("utf-16"),
        b"0.25 0\n",
    ],
)
def test_x0_from_a_table(command, content):
    Path("start").write_bytes(content)
    _, out, _ = command("solve my.py --x0 start --max-evaluations 1")
    assert out.splitlines()[1] == "0.25,0.0,0.25,0.75"


def test_x0_from_a_saved_result(command):
    _, first, _ = command("solve my.py --max-evaluations 50 --save run")
    assert command(f"solve my.py --x0 run --max-evaluations {first.count(chr(10)) - 1}")[1] == first


@pytest.mark.parametrize(
    ("name", "status", "line"),
    [("broken", 1, "error: my.py, line 12: ZeroDivisionError"), ("stopped", 130, "interrupted")],
)
def test_a_run_that_is_broken_off_writes_what_it_found(command, name, status, line):
    found, _, err = command(f"solve my.py:{name} --max-evaluations 99 -o front.csv --save run")
    assert found == status and err.startswith(f"motk: {line}") and err.count("\n") == 1
    assert motk.Result.load("run").n_evaluations == 50 and len(table("front.csv"))
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_a_traceback_on_request(command):
    assert "in fragile" in command("solve my.py:broken --max-evaluations 99 --traceback")[2]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("zdt7", "did you mean zdt"),
        ("zdt1 a.txt", "'a.txt' does not apply"),
        ("zdt1 -n 0", "at least"),
        ("zdt1 -n many", "invalid int"),
        ("zdt1 -a nsga2", "Did you mean 'nsga-ii'"),
        ("zdt1 -a mohboa", "cannot solve"),
        ("zdt1 --max-evals 3", "unrecognized"),
        ("zdt1 -o nowhere/front.csv", "cannot write"),
        ("zdt1 --plot front.doc", "use .png"),
        ("zdt1 -o same --checkpoint same", "same file"),
        ("zdt1 --checkpoint a.txt", "not written by motk"),
        ("zdt1 --x0 a.txt", "a.txt, line 2: expected 2 values"),
        ("maxcut a.txt", "a file for each objective"),
        ("maxcut a.txt c.txt", "c.txt: No such file"),
        ("a.txt", "read as a knapsack"),
        ("my.py -o my.py", "same file"),
        ("my.py -n 3", "--variables does not apply"),
        ("my.py:nothing", "defines no 'nothing'"),
        ("my.py:f", "FunctionProblem"),
        ("my.py --target-igd 1", "no pareto_front"),
        ("missing.py", "missing.py: No such file"),
        ("bad.py", "bad.py, line 1"),
    ],
)
def test_an_error_is_one_line(command, words, message):
    status, out, err = command(f"solve {words} --max-evaluations 10")
    assert status in (1, 2) and out == ""
    assert err.startswith("motk: error: ") and err.count("\n") == 1 and message in err


def test_a_limit_and_a_command_are_required(command):
    assert "--max-evaluations, --max-seconds or --patience" in command("solve zdt1")[2]
    assert command("")[0] == 2


def test_list_names_everything_and_each_listed_problem_runs(command):
    status, out, _ = command("list")
    assert status == 0
    assert all(f"\n  {name} " in out for name in [*PRESETS, "zdt1", "LinkageTree", "Truncation"])
    names = [row.split()[0] for row in command("list problems")[1].splitlines()[1:]]
    for name in set(names) - {"maxcut", "knapsack"}:
        assert command(f"solve {name} --max-evaluations 20")[0] == 0, name


def test_the_keywords_for_slow_evaluations_are_flags(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "slow.py").write_text(
        "import motk\n"
        "def f(x):\n"
        "    return x[0], 1 - x[0] if x[1] < 0.7 else 1 // 0\n"
        "problem = motk.FunctionProblem(f, motk.Real([0, 0], 1), 2)\n"
    )
    words = ["solve", "slow.py", "--seed=1", "--on-error=skip", "--log=all.csv", "-o", "front.csv"]
    assert main([*words, "--max-evaluations", "50", "--asynchronous", "--timeout", "9"]) == 0
    assert "ZeroDivisionError" in (error := capsys.readouterr().err) and "Traceback" in error
    assert len((tmp_path / "all.csv").read_text().splitlines()) == 51
    assert main([*words, "--patience", "100", "--known", "all.csv"]) == 0
    assert "patience" in capsys.readouterr().out
