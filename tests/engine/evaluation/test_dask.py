import os
import signal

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
