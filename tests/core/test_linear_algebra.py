"""The linear algebra of the searches, against SciPy."""

import numpy as np
import pytest
from scipy.linalg import cholesky
from scipy.optimize import LbfgsInvHessProduct, minimize

from motk.core import least_distance, linalg
from motk.core.lbfgs import InverseHessian


@pytest.mark.parametrize("n_pairs", [1, 3, 4, 11])
def test_the_compact_inverse_hessian_equals_the_two_loop_recursion(n_pairs):
    rng = np.random.default_rng(n_pairs)
    root, steps = rng.normal(size=(20, 9)), rng.normal(size=(n_pairs, 9))
    changes, hessian = steps @ root.T @ root, InverseHessian.empty(9, 4)
    assert all(hessian.update(*pair) for pair in zip(steps, changes, strict=True))
    # SciPy starts from the identity, which rescaled changes turn into our multiple of it.
    scale = steps[-1] @ changes[-1] / (changes[-1] @ changes[-1])
    expected = scale * LbfgsInvHessProduct(steps[-4:], scale * changes[-4:]).todense()
    np.testing.assert_allclose(hessian.times(np.eye(9)), expected, atol=1e-12)


@pytest.mark.parametrize("change", [[-1, 0], [0, 1], [0, 0], [np.nan, 1], [1e300, 1e300]])
def test_a_pair_without_positive_curvature_is_not_learned(change):
    hessian = InverseHessian.empty(2, 4)
    with np.errstate(all="ignore"):
        assert not hessian.update(np.array([1.0, 0]), np.array(change, dtype=float))
    assert not hessian.count


@pytest.mark.parametrize("n", [1, 7, 99, 100, 130])
def test_the_cholesky_factor_is_scipys_on_both_sides_of_the_switch_to_lapack(n):
    root = np.random.default_rng(n).normal(size=(2 * n, n))
    matrix = root.T @ root
    np.testing.assert_allclose(linalg.factor(matrix), cholesky(matrix), atol=1e-10)


@pytest.mark.parametrize("n", [5, 120])
def test_a_constant_variable_has_a_factor_and_a_repeated_one_has_none(n):
    root = np.random.default_rng(n).normal(size=(2 * n, n))
    root[:, 2] = 0
    upper = linalg.factor(root.T @ root)
    np.testing.assert_allclose(upper.T @ upper, root.T @ root, atol=1e-9)
    root[:, 2] = root[:, 1]
    assert linalg.factor(root.T @ root) is None


@pytest.mark.parametrize("seed", range(30))
def test_the_least_distance_is_what_slsqp_finds(seed):
    rng = np.random.default_rng(seed)
    n, k = rng.integers(1, 9, 2)
    rows, inside = rng.normal(size=(k, n)), rng.normal(size=n)
    offsets = -rows @ inside - rng.exponential(size=k)
    point, multipliers = least_distance.solve(rows, offsets)
    limits = {"type": "ineq", "fun": lambda z: -rows @ z - offsets}
    best = minimize(lambda z: z @ z, inside, constraints=limits, method="SLSQP", tol=1e-13)
    np.testing.assert_allclose(point, best.x, atol=1e-5)
    np.testing.assert_allclose(-multipliers @ rows, point, atol=1e-8)
    assert (multipliers >= 0).all()


def test_constraints_that_contradict_each_other_give_way_alike():
    point, _ = least_distance.solve([[1.0], [-1.0]], [-1.0, 3.0])  # z <= 1 and z >= 3
    assert point == pytest.approx([2], abs=1e-3)
