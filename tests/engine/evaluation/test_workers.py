import contextlib
import multiprocessing
import os
import threading
import traceback
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

from motk.engine.evaluation.workers import Workers


def calls(n):
    return [(i,) for i in range(n)]


def make_target(folder):
    """Classes made in a function travel by value, like those of a notebook."""

    class SolverError(Exception):
        def __init__(self, code, detail):
            super().__init__(f"code {code}: {detail}")
            self.code = code

    class Target:
        error = SolverError

        def __init__(self):
            self.folder = folder

        def __setstate__(self, state):
            vars(self).update(state)
            with open(os.path.join(folder, "received"), "a") as log:
                log.write(f"{os.getpid()}\n")

        def square(self, i):
            return [i * i]

        def diverge(self, i):
            if i == 7:
                raise SolverError(3, "diverged")
            return i

        def crash(self):
            os._exit(1)

        def hang(self, i):
            if i:
                threading.Event().wait()
            return os.getpid()

    return Target()


@pytest.fixture(scope="module")
def process_pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.mark.parametrize("kind", ["loky", "processes"])
def test_processes_receive_the_problem_once_and_pass_exceptions_on(kind, process_pool, tmp_path):
    target = make_target(str(tmp_path))
    with contextlib.closing(Workers(target, 2 if kind == "loky" else process_pool)) as workers:
        assert workers.count == 2
        for n in 40, 0, 1, 300:
            assert [r[0] for r in workers.map("square", calls(n))] == [i * i for i in range(n)]
        receivers = (tmp_path / "received").read_text().split()
        assert len(receivers) == len(set(receivers)) <= 2

        seen = []
        with pytest.raises(target.error, match=r"^code 3: diverged$") as caught:
            seen.extend(workers.map("diverge", calls(20)))
    assert seen == list(range(7))
    assert caught.value.code == 3
    assert "in diverge" in "".join(traceback.format_exception(caught.value))


def test_a_crashed_or_abandoned_process_is_replaced(tmp_path):
    with contextlib.closing(Workers(make_target(str(tmp_path)), 2)) as workers:
        with pytest.raises(BrokenExecutor):
            list(workers.map("crash", [()]))
        before = set(multiprocessing.active_children())
        results = workers.map("hang", calls(2))
        assert next(results) != os.getpid()
        results.close()
        assert list(workers.map("diverge", calls(3))) == [0, 1, 2]
    assert set(multiprocessing.active_children()) <= before


class Locked:
    def __init__(self):
        self.lock = threading.Lock()
        self.together = threading.Barrier(4, timeout=60)

    def meet(self, x):
        self.together.wait()
        x += 1
        return x


def test_threads_run_together_without_pickling_and_stay_open():
    rows = np.zeros((4, 2))
    with ThreadPoolExecutor(4) as pool:
        workers = Workers(Locked(), pool)
        for _ in range(2):
            assert np.array_equal(list(workers.map("meet", [(row,) for row in rows])), rows + 1)
        workers.close()
        assert pool.submit(abs, -1).result() == 1
    assert not rows.any()


def test_a_problem_that_cannot_be_pickled_gets_advice(process_pool):
    with pytest.raises(TypeError, match=r"cannot be sent.*lock.*ThreadPoolExecutor"):
        list(Workers(Locked(), process_pool).map("meet", calls(2)))


def test_closing_the_iterator_cancels_what_waits():
    class FirstOnly:
        max_workers = 3

        def __init__(self):
            self.futures = []

        def submit(self, function, *args):
            self.futures.append(Future())
            if len(self.futures) == 1:
                self.futures[0].set_result(function(*args))
            return self.futures[-1]

    executor = FirstOnly()
    results = Workers([5], executor).map("__getitem__", calls(9))
    assert next(results) == 5
    results.close()
    assert [future.cancelled() for future in executor.futures] == [False, True, True]


@pytest.mark.parametrize("workers", [0, -2, 2.0, "2", True, map, ThreadPoolExecutor])
def test_bad_workers_are_refused(workers):
    with pytest.raises((TypeError, ValueError), match="workers must be"):
        Workers(object(), workers)
