"""No finished evaluation is lost: to a kill, a full disk, a torn record or a second writer."""

import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import psutil
import pytest
from cases import Case, Chain, Counted, assert_same, objectives

import motk

AUTO = Case("auto", "real")
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
PROGRAM = """
import os, random, subprocess, sys, time, warnings, motk
warnings.filterwarnings('ignore', '.*workers are busy')

def f(x):
    if x[0] == 3:
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(99)"])
        with open("child", "w") as file:
            print(child.pid, file=file)
        child.wait()
    time.sleep(0.011 * (1 + 4 * random.random() ** 4))
    with open("calls", "a") as file:
        file.write(".")
    return x @ x, (x - 1) @ (x - 1)

problem = motk.FunctionProblem(f, motk.Real([-1] * 3, 3), 2)
motk.optimize(problem, "nsga-ii", seed=1, checkpoint="run", log="log.csv", **eval(sys.argv[1]))
"""


def start(folder, **options):
    (folder / "calls").touch()
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", PROGRAM, repr(options)]
    return subprocess.Popen(command, cwd=folder)


def wait_for(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def calls(folder):
    return (folder / "calls").stat().st_size


def stored(folder, **options):
    problem = motk.FunctionProblem(lambda x: (x @ x, (x - 1) @ (x - 1)), motk.Real([-1] * 3, 3), 2)
    return motk.Optimizer(problem, "nsga-ii", seed=1, checkpoint=folder, **options)


@posix
@pytest.mark.filterwarnings("ignore:the objective seems to have changed")
@pytest.mark.parametrize(("workers", "asynchronous"), [(1, False), (3, False), (3, True)])
def test_kills_at_random_moments_repeat_only_what_was_under_way(tmp_path, workers, asynchronous):
    rng, n = np.random.default_rng(workers), 260
    options = {"max_evaluations": n, "workers": workers, "asynchronous": asynchronous}
    for kills, after in enumerate([7, 60, 98, 150], 1):
        program = start(tmp_path, **options)
        wait_for(lambda after=after: calls(tmp_path) >= after)
        time.sleep(0.03 * rng.random())
        children = psutil.Process(program.pid).children()
        program.kill()
        program.wait()
        wait_for(lambda children=children: not any(map(is_alive, children)))
        kept = stored(tmp_path / "run", asynchronous=asynchronous).n_evaluations
        assert calls(tmp_path) - kept <= kills * workers
    assert start(tmp_path, **options).wait() == 0
    log = pd.read_csv(tmp_path / "log.csv")
    assert len(log) == n and (log.status == "ok").all()
    assert not log.duplicated(["x0", "x1", "x2", "seconds"]).any()
    if not asynchronous:
        result = stored(tmp_path / "run").result()
        assert_same(result, stored(None).run(max_evaluations=n))


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@posix
@pytest.mark.filterwarnings("ignore:the objective seems to have changed")
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_a_signal_loses_nothing_and_leaves_nothing_running(tmp_path, number):
    program = start(tmp_path, max_evaluations=999, workers=2, x0=[3, 3, 3])
    wait_for(lambda: calls(tmp_path) == 99)
    family = psutil.Process(program.pid).children(recursive=True)
    assert int((tmp_path / "child").read_text()) in [each.pid for each in family]
    with pytest.raises(RuntimeError, match="another run is writing the checkpoint"):
        stored(tmp_path / "run").run(max_evaluations=110)
    time.sleep(0.1)
    program.send_signal(number)
    assert program.wait(30) == -number
    wait_for(lambda: not any(map(is_alive, family)))
    assert stored(tmp_path / "run").n_evaluations == 99


def copies_of(path, problem, n, case=AUTO, **options):
    """Run, and return the file as a kill would have left it at each generation, and the result."""
    copies = []
    result = case.run(
        problem, n, checkpoint=path, callback=lambda _: copies.append(path.read_bytes()), **options
    )
    return copies, result


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("way", ["function", "gray", "threads"])
def test_a_file_torn_anywhere_in_its_journal_resumes_bit_for_bit(tmp_path, monkeypatch, way):
    monkeypatch.setattr("motk._run.course.QUICK", 0)
    monkeypatch.setattr("motk._run.checkpoint._LEAST_INTERVAL", 99)
    path, problem = tmp_path / "run", Chain(AUTO.space) if way == "gray" else AUTO.problem()
    with ThreadPoolExecutor(4) as pool:
        copies, result = copies_of(path, problem, 450, workers=pool if way == "threads" else 1)
    whole = copies[-1]
    start, kept = whole.rindex(b"PK\5\6") + 22, []
    for size in np.linspace(start, len(whole), 9).astype(int):
        path.write_bytes(whole[:size] + b"\0" * (size % 3))
        optimizer = AUTO.optimizer(problem, checkpoint=path)
        kept.append(optimizer.n_evaluations)
        assert_same(optimizer.run(max_evaluations=450), result)
    assert kept == sorted(kept) and kept[0] == 0 and kept[-1] > 300


def test_a_slow_evaluation_is_safe_before_the_next_begins(tmp_path):
    path, kept = tmp_path / "run", []

    def slow(x):
        shutil.copy(path, tmp_path / f"copy{len(kept)}")
        kept.append(None)
        time.sleep(0.01)
        return motk.Outcome(objectives(x), info={"first": x[0]})

    AUTO.run(AUTO.problem(slow), 12, checkpoint=path)
    kept.clear()
    for n in range(1, 12):
        result = AUTO.optimizer(AUTO.problem(slow), checkpoint=tmp_path / f"copy{n}").result()
        assert result.n_evaluations == n
        assert [info["first"] for info in result.info] == result.X[:, 0].tolist()


@posix
def test_a_full_disk_costs_nothing_once_there_is_room_again(tmp_path, monkeypatch):
    import resource

    monkeypatch.setattr("motk._run.course.QUICK", 0)
    usual, f = resource.getrlimit(resource.RLIMIT_FSIZE), Counted()

    def fill(now):
        full = now.n_evaluations < 500
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000 if full else usual[0], usual[1]))

    files = {"checkpoint": tmp_path / "run", "log": tmp_path / "log.csv"}
    try:
        with pytest.warns(RuntimeWarning, match="lags behind|out of date") as caught:
            AUTO.run(AUTO.problem(f), 900, callback=fill, **files)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert len(caught) <= 2
    assert_same(AUTO.run(AUTO.problem(f), 1000, **files), AUTO.run(n=1000))
    log = pd.read_csv(files["log"], float_precision="round_trip")
    np.testing.assert_array_equal(log.iloc[:, :6], f.seen)


def test_a_second_writer_is_refused_but_turns_can_be_taken(tmp_path):
    path, f, refusals = tmp_path / "run", Counted(), []
    first, second = (AUTO.optimizer(AUTO.problem(f), None, checkpoint=path) for _ in range(2))

    def intrude():
        with pytest.raises(RuntimeError, match="another run") as caught:
            second.run(max_evaluations=10)
        refusals.append(caught)

    def meanwhile(_):
        (thread := threading.Thread(target=intrude)).start()
        thread.join()

    AUTO.run(AUTO.problem(f), 500, checkpoint=path, callback=meanwhile)
    assert refusals and second.run(max_evaluations=110).n_evaluations == 500
    X = first.ask(3)
    second.ask(2)
    first.tell(np.column_stack(objectives(X)))
    with pytest.raises(ValueError, match="told already"):
        second.tell([[0, 0]] * 2)
    assert_same(second.run(max_evaluations=700), AUTO.run(n=700))
    assert len(f.seen) == 697 and os.listdir(tmp_path) == ["run"]
