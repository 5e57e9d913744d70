"""Ordinary ways to write a problem, none of which may be misread in silence."""

import numpy as np
import pandas as pd
import pytest
from cases import assert_same

import motk

SPACE = motk.Real([0] * 3, 1)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def run(f=lambda x: (x[0], 1 - x[0]), x0=None, **options):
    problem = motk.FunctionProblem(f, SPACE, 2, **options)
    return motk.optimize(problem, "nsga-ii", max_evaluations=50, seed=1, x0=x0)


def test_numpy_scalars_serve_as_numbers():
    problem = motk.FunctionProblem(
        lambda x: (x[0], 1 - x[0]), SPACE, np.int64(2), maximize=np.False_
    )
    result = motk.optimize(
        problem,
        "nsga-ii",
        max_evaluations=np.float32(50),
        seed=np.uint8(1),
        workers=np.int32(1),
        max_seconds=np.int16(99),
        patience=np.array(99),
        asynchronous=np.False_,
    )
    assert_same(result, run())
    assert len(result.spread(np.int8(3))) == 3 and len(motk.Permutation(np.int64(3))) == 3


@pytest.mark.parametrize(
    "form",
    [
        lambda a, b: np.array([[a, b]]),
        lambda a, b: np.array([[a], [b]]),
        lambda a, b: (np.array([a]), b),
        lambda a, b: [[a], np.array(b)],
        lambda a, b: pd.Series([a, b]),
        lambda a, b: (value for value in (a, b)),
        lambda a, b: {"f1": b, "f0": a},
    ],
)
def test_any_container_with_one_order_is_read(form):
    assert_same(run(lambda x: form(x[0], 1 - x[0])), run())


def test_constraints_may_be_vectors_beside_numbers_but_no_matrix_or_set():
    result = run(lambda x: ((x[0], 1 - x[0]), [x - 1, -4]), n_constraints=4)
    np.testing.assert_array_equal(result.G, np.c_[result.X - 1, [-4] * len(result.X)])
    for G in np.zeros((2, 2)), {1, 2, 3, 4}:
        with pytest.raises(ValueError, match="must give 4 constraints"):
            run(lambda x, G=G: (x[:2], G), n_constraints=4)


@pytest.mark.parametrize("missing", [pd.NA, pd.NaT, np.ma.masked, None, np.float32("nan")])
def test_a_missing_value_is_a_failed_evaluation(missing):
    with pytest.warns(RuntimeWarning, match="failed"):
        result = run(lambda x: missing if x[1] > 0.8 else (missing if x[1] < 0.2 else x[0], -x[0]))
    assert result.n_failed > 9 and (np.abs(result.X[:, 1] - 0.5) <= 0.3).all()


def test_a_repair_that_leaves_the_bounds_is_warned_of():
    class Shares(motk.FunctionProblem):
        def repair(self, x, objective):
            return x / (x.sum() + 1e-9)

    with pytest.warns(RuntimeWarning, match="repair left the bounds") as caught:
        motk.optimize(Shares(lambda x: x[:2], motk.Real([0] * 4, 0.3), 2), max_evaluations=99)
    assert len(caught) == 1


def test_a_mask_of_integers_is_told_from_indices():
    with pytest.warns(RuntimeWarning, match="looks like a mask"):
        assert motk.Real([0] * 3, [1, 1, 5], integer=[0, 0, 1]).integer.tolist() == [1, 1, 0]
    assert motk.Real([0] * 3, 5, integer=[False, False, True]).integer.tolist() == [0, 0, 1]


@pytest.mark.parametrize("form", [lambda ok: [bool(ok)], lambda ok: ok, lambda ok: np.array([ok])])
def test_a_constraint_that_is_true_or_false_is_warned_of(form):
    with pytest.warns(RuntimeWarning, match="True counts as violated"):
        run(lambda x: (x[:2], form(x[0] >= 0.5)), n_constraints=1)


def test_x0_may_be_a_table_and_a_pair_points_to_known():
    X = np.array([[0.1, 0.2, 0.3], [0.4, 0.5, 0.6]])
    named = pd.DataFrame({"f0": 7, "x2": X[:, 2], "x0": X[:, 0], "x1": X[:, 1]})
    for table in pd.DataFrame(X), named:
        assert_same(run(x0=table), run(x0=X))
    with pytest.raises(ValueError, match="known="):
        run(x0=(X, X[:, :2]))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: motk.Real(0, 1, log=True), "positive lower bound"),
        (lambda: motk.Real(0, 1, step=0), "step must be"),
        (lambda: motk.Choice("abc"), "list of options"),
        (lambda: motk.Choice([1, 1]), "twice"),
        (lambda: motk.Mixed({"a": (0, 1)}), "'a' must be a space"),
        (lambda: motk.Problem(SPACE, 2, equalities=[0]), "equalities must list"),
        (lambda: motk.Problem(SPACE, 2, objective_names=["a"]), "must have 2 names"),
        (lambda: run(lambda x: motk.Outcome(x[:2], info={"a": object()})), "info holds only"),
    ],
)
def test_a_bad_description_is_refused(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
