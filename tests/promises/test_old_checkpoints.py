"""The checkpoints of earlier releases open and resume, whatever "auto" has become."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import runs

import motk

FILES = sorted(Path(__file__).parent.glob("releases/*/checkpoints/*.checkpoint"))
pytestmark = [
    pytest.mark.filterwarnings("error"),
    pytest.mark.parametrize("file", FILES, ids=lambda file: f"{file.parts[-3]}-{file.stem}"),
]


@pytest.fixture(autouse=True)
def later_release(monkeypatch):
    """The release that wrote a file would replay it, which needs the same processor."""
    monkeypatch.setattr("motk._run.checkpoint.VERSION", "a later one")


def opened(file, folder):
    return runs.open_run(file.stem, shutil.copy(file, folder))


def minimised(result):
    return result.F * np.where(result.maximize, -1, 1)


def rows(result):
    """Of two discrete solutions with equal objectives, an archive may keep either."""
    X = result.X if result.X.dtype == float else result.X[:, :0]
    return sorted(np.hstack([result.F, result.G, X]).tolist())


def test_it_opens_with_all_that_was_found(file, tmp_path):
    then, now = motk.Result.load(file.with_suffix(".result")), opened(file, tmp_path)[0].result()
    assert (now.n_evaluations, now.seed) == (then.n_evaluations, then.seed)
    assert (now.n_generations, now.n_failed) == (then.n_generations, then.n_failed)
    assert rows(now) == rows(then)
    for key, records in then.history.items():
        if key == "seconds":
            np.testing.assert_allclose(now.history[key], records)
        else:
            np.testing.assert_allclose(now.history[key], records, rtol=1e-12, err_msg=key)


def test_it_resumes_and_its_front_gets_no_worse(file, tmp_path):
    then = motk.Result.load(file.with_suffix(".result"))
    optimizer, budget, asked = opened(file, tmp_path)
    now = runs.advance(optimizer, budget + 600, asked)
    assert budget + 599 < now.n_evaluations <= budget + 600
    assert now.feasible.all()
    covered = (minimised(now)[:, None] <= minimised(then) + 1e-12).all(axis=2).any(axis=0)
    assert covered.all()
    earlier = then.history["n_evaluations"][:-1]
    np.testing.assert_array_equal(now.history["n_evaluations"][: len(earlier)], earlier)
    outputs = [optimizer.problem.evaluate(x) for x in now.solutions]
    outputs = [[each.objectives] if isinstance(each, motk.Outcome) else each for each in outputs]
    F = [output[0] for output in outputs] if now.G.shape[1] else outputs
    np.testing.assert_allclose(now.F, F, atol=1e-9)
