"""Whatever is changed in a file, it is read, or refused by its name and left as it was."""

import contextlib
import io

import numpy as np
import pytest
from cases import Case, Chain
from damage import damaged
from hypothesis import given, settings
from hypothesis import strategies as st

import motk
from motk._run.points import read_points
from motk.problems.readers import read_front, read_knapsack, read_maxcut

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
SPACE = motk.Mixed(
    {"a": motk.Real(1e-3, 1, log=True), "b": motk.Choice(["x", None, 2]), "p": motk.Permutation(3)}
)
MIXED = motk.FunctionProblem(
    lambda x: motk.Outcome((x["a"], x["p"][0] - x["a"]), [x["a"] - 0.5], {"v": np.arange(2)}),
    SPACE,
    n_objectives=2,
    n_constraints=1,
)
RUNS = {
    "real": (Case("auto", "real").problem(), "mo-rv-gomea", False),
    "gray": (Chain(motk.Binary(8)), "auto", False),
    "mixed": (MIXED, "auto", True),
}
SEEDS = st.integers(0, 2**32)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    for name, (problem, algorithm, asynchronous) in RUNS.items():
        options = {"asynchronous": asynchronous, "checkpoint": folder / name, "seed": 1}
        motk.optimize(problem, algorithm, max_evaluations=60, **options).save(folder / "result")
    result = motk.optimize(MIXED, max_evaluations=5, seed=1, log=folder / "log")
    result.to_csv(folder / "front")
    return folder


@contextlib.contextmanager
def read_or_refused(path):
    before = path.read_bytes()
    try:
        yield
    except ValueError as error:
        assert path.name in str(error) and path.read_bytes() == before


@settings(max_examples=200)
@given(SEEDS)
def test_a_result(folder, seed):
    damaged(folder / "result", path := folder / "changed.motk", "result", seed)
    with read_or_refused(path):
        result = motk.Result.load(path)
        result.to_csv(io.StringIO())
        assert repr(result) and len(result.solutions) == len(result.F)


@pytest.mark.parametrize("name", RUNS)
@given(SEEDS)
def test_a_checkpoint(folder, name, seed):
    problem, algorithm, asynchronous = RUNS[name]
    key = damaged(folder / name, path := folder / "changed.ckpt", "checkpoint", seed)
    # A population may be said to be larger than any memory.
    with read_or_refused(path), contextlib.suppress(*[MemoryError] * (key == "size")):
        optimizer = motk.Optimizer(problem, algorithm, checkpoint=path, asynchronous=asynchronous)
        assert optimizer.run(max_evaluations=80).F.shape[1] == 2


def test_an_exception_in_a_strategy_is_not_taken_for_damage(tmp_path):
    class Forgetful(motk.selection.Truncation):
        def set_state(self, state):
            raise KeyError("mine")

    problem = Case("auto", "real").problem()
    algorithm = motk.Builder("mo-rv-gomea").selector(Forgetful()).build()
    motk.optimize(problem, algorithm, max_evaluations=50, checkpoint=tmp_path / "run")
    with pytest.raises(KeyError, match="mine"):
        motk.Optimizer(problem, algorithm, checkpoint=tmp_path / "run")


PIECES = [*'0,;\t\n\r ."#-e\0', "", "1e999", "nan", "9" * 30, "-1", "\ufeff", "é", "[", '""']
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 3) | st.just(40), st.sampled_from(PIECES)),
    min_size=1,
    max_size=3,
)
READERS = {
    "maxcut": ("3 2\n1 2 4\n3 2 -1.5\n", lambda path: read_maxcut(path)[2]),
    "knapsack": ("2 2\n7.5\n1 4 5\n2 6 7\n9\n1 1 2\n2 3 8\n", lambda path: read_knapsack(path)[0]),
    "voptlib": ("3\n2\n1\n1 2 3\n4 5 6\n7 8 9\n15\n", lambda path: read_knapsack(path)[0]),
    "points": ("2\n25.0\t35.0\n29.5\t-3e1\n", read_front),
    "front": (None, lambda path: read_points(path, SPACE)),
    "log": (None, lambda path: motk.Optimizer(MIXED, "nsga-ii", known=path).n_evaluations),
}


@pytest.mark.parametrize("name", READERS)
@given(EDITS)
def test_a_text_file(folder, name, edits):
    text, read = READERS[name]
    text = text or (folder / name).read_text(encoding="utf-8")
    for share, length, piece in edits:
        at = int(share * len(text))
        text = text[:at] + piece + text[at + length :]
    (path := folder / "changed.txt").write_bytes(text.encode())
    with read_or_refused(path):
        assert np.isfinite(read(path)).all()
