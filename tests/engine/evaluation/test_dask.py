import asyncio
import os
import signal
import threading
import time
from concurrent.futures import BrokenExecutor

import pytest
from cases import assert_same, space_of

import motk

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            local_directory=str(tmp_path_factory.mktemp("dask")),
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def logged_problem(folder, fatal_call=None):
    """Notes each arrival in a process. The first worker to make `fatal_call` calls is killed."""

    class Logged(motk.Problem):
        def __init__(self):
            super().__init__(space_of("real", 4), 2)
            self.n_calls = 0

        def __setstate__(self, state):
            vars(self).update(state)
            with open(folder / "arrivals", "a") as log:
                log.write(f"{os.getpid()}\n")

        def evaluate(self, x):
            self.n_calls += 1
            if self.n_calls == fatal_call and not (folder / "killed").exists():
                (folder / "killed").touch()
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
            return x @ x, (x - 1) @ (x - 1)

    return Logged()


def test_a_killed_worker_loses_nothing(client, tmp_path):
    problem = logged_problem(tmp_path, fatal_call=70)
    result = motk.optimize(problem, max_evaluations=400, seed=1, workers=client)
    assert (tmp_path / "killed").exists() and problem.n_calls == 0
    arrivals = (tmp_path / "arrivals").read_text().split()
    assert len(arrivals) == len(set(arrivals)) >= 2
    assert_same(result, motk.optimize(logged_problem(tmp_path), max_evaluations=400, seed=1))


def test_an_exception_reaches_the_caller_and_the_cluster_stays_usable(client):
    problem = motk.FunctionProblem(lambda x: {}["pressure"], space_of("real", 2), 2)
    with pytest.raises(KeyError, match="pressure"):
        motk.optimize(problem, max_evaluations=50, workers=client.get_executor())
    assert client.submit(abs, -1).result() == 1


def troubled(x0):
    """The first point hangs, and the second ends its process."""

    def f(x):
        if x[0] == x0[0][0]:
            time.sleep(99)
        if x[0] == x0[1][0]:
            os._exit(1)
        return x @ x, (x - 1) @ (x - 1)

    return motk.FunctionProblem(f, space_of("real", 2), 2)


@pytest.mark.filterwarnings("ignore:.*counts as failed")
def test_points_that_hang_or_crash_are_skipped(client, tmp_path):
    x0, log = [[0.125, 0], [0.375, 0]], tmp_path / "log.csv"
    options = {"on_error": "skip", "workers": client, "asynchronous": True, "log": log}
    result = motk.optimize(troubled(x0), "nsga-ii", max_evaluations=60, x0=x0, timeout=2, **options)
    assert (result.n_evaluations, result.n_failed) == (60, 2)
    assert log.read_text().count(",timeout,") == log.read_text().count(",crashed,") == 1


@pytest.mark.filterwarnings("ignore:.*counts as failed")
def test_a_point_that_ends_its_process_is_named_or_fails_alone(client):
    problem = troubled([[9, 9], [0.375, 0]])
    options = {"x0": [0.375, 0], "workers": client}
    with pytest.raises(BrokenExecutor, match=r"x = \[0.375, 0.0\]"):
        motk.optimize(problem, "nsga-ii", max_evaluations=1, **options)
    result = motk.optimize(problem, "nsga-ii", max_evaluations=60, on_error="skip", **options)
    assert (result.n_evaluations, result.n_failed) == (60, 1)


def test_workers_may_be_missing_and_join_later(client, tmp_path):
    client.cluster.scale(0)
    while client.nthreads():
        time.sleep(0.05)
    optimizer = motk.Optimizer(logged_problem(tmp_path), workers=client, asynchronous=True)
    with pytest.warns(RuntimeWarning, match="cluster has no worker"):
        assert optimizer.run(max_seconds=1).stop_reason == "max_seconds"
    threading.Timer(0.2, client.cluster.scale, [2]).start()
    assert optimizer.run(max_evaluations=100).n_evaluations == 100


def test_an_asynchronous_client_is_refused_by_name(client, tmp_path):
    async def attempt():
        async with distributed.Client(
            client.scheduler.address, asynchronous=True, set_as_default=False
        ) as other:
            motk.optimize(logged_problem(tmp_path), max_evaluations=9, workers=other)

    with pytest.raises(TypeError, match="asynchronous Dask client"):
        asyncio.run(attempt())
