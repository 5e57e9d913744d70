"""GaussianMixing's draws, and the linkage models that it combines with."""

import numpy as np
import pytest

import motk
from motk.linkage import BayesianFactorization, Fixed, Linkage
from motk.problems import ZDT1
from motk.variation import GaussianMixing


@pytest.mark.parametrize("partial", [True, False])
@pytest.mark.parametrize(
    "builder",
    [
        motk.Builder("mo-rv-gomea").linkage(BayesianFactorization()),
        motk.Builder("mamalgam-x").variator(GaussianMixing()),
    ],
    ids=["bayesian", "mamalgam-x"],
)
def test_it_solves_zdt1_with_the_parts_of_mamalgam(builder, partial):
    kinds = set()
    result = motk.optimize(
        ZDT1(30),
        builder.build(),
        max_evaluations=300_000,
        target_igd=1e-3,
        partial=partial,
        seed=1,
        callback=lambda snapshot: kinds.add(snapshot.clusters[0].linkage.parents is not None),
    )
    assert result.stop_reason == "target_igd"
    assert kinds == {True}


def test_a_set_is_drawn_from_the_gaussian_given_its_parents():
    rng, n = np.random.default_rng(1), 4000
    X = rng.standard_normal((n, 4)) @ rng.standard_normal((4, 4)) + [1, 2, 3, 4]
    draws = []

    class Refusing(GaussianMixing):
        def accept(self, batch):
            if (batch.X[:, :2] == batch.population.X[batch.members, :2]).all():
                draws.append(batch.X)
            return np.zeros(len(batch), dtype=bool)

    linkage = Fixed(Linkage([[0, 1], [2, 3]], [[], [0, 1]]))
    algorithm = motk.Builder().variator(Refusing(ams=False)).linkage(linkage).population(n).build()
    space = motk.Real([-99] * 4, 99)
    problem = motk.FunctionProblem(lambda X: X[:, :2] ** 2, space, 2, vectorized=True)
    motk.optimize(problem, algorithm, max_evaluations=3 * n + 1, x0=X, seed=1)

    (drawn,), mean, C = draws, X.mean(axis=0), np.cov(X.T)
    weights = np.linalg.solve(C[:2, :2], C[:2, 2:])
    residuals = drawn[:, 2:] - mean[2:] - (drawn[:, :2] - mean[:2]) @ weights
    white = residuals @ np.linalg.inv(np.linalg.cholesky(C[2:, 2:] - C[2:, :2] @ weights)).T
    np.testing.assert_allclose(white.mean(axis=0), 0, atol=0.06)
    np.testing.assert_allclose(np.cov(white.T), np.eye(2), atol=0.08)
