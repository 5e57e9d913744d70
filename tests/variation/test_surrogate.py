import numpy as np
import pytest
from cases import Counted, assert_same
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal

import motk
from motk.variation.surrogate.process import Process, first_settings

RNG = np.random.default_rng(1)
A, B = RNG.uniform(-3, 3, (2, 8))
BOX, T = motk.Real([-5] * 8, 5), np.linspace(0, 1, 999)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:an evaluation failed")


def spheres(x):
    return np.array([(x - A) @ (x - A), (x - B) @ (x - B)]) / ((A - B) @ (A - B))


def share(result):
    best = motk.indicators.hypervolume(np.c_[T**2, (1 - T) ** 2], [1.1, 1.1])
    return motk.indicators.hypervolume(result, [1.1, 1.1]) / best


def run(f=spheres, n=60, space=BOX, constraints=0, **options):
    problem = motk.FunctionProblem(f, space, 2, n_constraints=constraints)
    return motk.optimize(problem, max_evaluations=n, seed=1, **options)


def kernel(U, V, settings):
    linear, separable, full, matern, _, *weights = np.exp(settings)
    r, d = np.sqrt(((U[:, None] - V) ** 2 * weights).sum(axis=2)), U.shape[1]
    polynomial = (
        1 + linear * U @ V.T / d + separable * U**2 @ V.T**2 / d + full * (U @ V.T / d) ** 2
    )
    return polynomial + matern * (1 + r + r * r / 3) * np.exp(-r)


def test_the_process_agrees_with_the_textbook_formulas():
    Z, U = RNG.uniform(-1, 1, (30, 3)), RNG.uniform(-1, 1, (4, 3))
    y, settings = np.sin(4 * Z[:, 0]) + Z[:, 1], first_settings(1, 3)
    process, values = Process(Z, y[None], settings), settings[0, 0]

    def covariance(values):
        return kernel(Z, Z, values) + np.exp(values[4]) * np.eye(30)

    def likelihood(values):
        return multivariate_normal(cov=covariance(values)).logpdf(y)

    weights = np.linalg.solve(covariance(values), kernel(Z, U, values))
    mean, deviation = process.predict(U)
    np.testing.assert_allclose(mean[0], y @ weights, atol=1e-6)
    variance = np.diag(kernel(U, U, values) - kernel(U, Z, values) @ weights)
    np.testing.assert_allclose(deviation[0] ** 2, variance, atol=1e-6)
    slope = approx_fprime(U[0], lambda u: process.predict(u[None])[0][0, 0], 1e-5)
    np.testing.assert_allclose(process.slopes(U)[1][0, 0], slope, atol=1e-3)
    assert process.evidence()[0] == pytest.approx(likelihood(values) + 15 * np.log(2 * np.pi))
    uphill = np.sign(approx_fprime(values, likelihood, 1e-5))
    np.testing.assert_array_equal(process.improved(settings)[2, 0], uphill)


@pytest.mark.parametrize("asynchronous", [False, True])
def test_sixty_evaluations_give_most_of_the_front(asynchronous):
    assert share(run(asynchronous=asynchronous)) > 0.93


def test_rows_that_are_under_way_are_not_asked_for_again_nearby():
    optimizer = motk.Optimizer(motk.Problem(BOX, 2), seed=1, asynchronous=True)
    out = list(optimizer.ask(12))
    for _ in range(90):
        optimizer.tell(spheres(out[0]), X=out.pop(0))
        out.extend(optimizer.ask(1))
    assert share(optimizer.result()) > 0.93


def test_known_solutions_that_are_dominated_teach_the_models_too():
    X = BOX.sample(40, np.random.default_rng(2))
    assert share(run(n=15, known=(X, [spheres(x) for x in X]))) > 0.8 > share(run(n=15))


def test_the_scales_of_objectives_and_variables_do_not_matter():
    factors = np.array([2.0**40, 2.0**-30])
    scaled = run(lambda x: spheres(x / 1024) * factors, space=motk.Real([-5120] * 8, 5120))
    np.testing.assert_array_equal(scaled.F / factors, run().F)


@pytest.mark.parametrize("bad", [None, (1e10, 1e10)])
def test_a_region_of_failures_is_avoided(bad):
    edge = max(A[0], B[0]) + 0.5
    f = Counted(lambda x: bad if x[0] > edge else spheres(x))
    assert share(run(f, 120)) > 0.8
    assert np.mean([x[0] > edge for x in f.seen[60:]]) < 0.25


def test_a_small_feasible_region_is_found():
    middle = (A + B) / 2
    result = run(lambda x: (spheres(x), [(x - middle) @ (x - middle) - 1]), constraints=1)
    assert result.feasible.all() and len(result.F) > 9 and result.F.sum(axis=1).min() < 0.52


def test_mixed_variables_are_modelled():
    space = motk.Mixed(
        {"t": motk.Real(0, 1), "n": motk.Integer(0, 40), "c": motk.Choice(list("abcdef"))}
    )

    def f(x):
        loss = ((x["n"] - 29) / 10) ** 2 + "ebfacd".index(x["c"])
        return x["t"] + loss, (1 - x["t"]) ** 2 + loss

    solutions = run(f, 50, space).solutions
    assert len(solutions) > 9 and np.mean([(x["n"], x["c"]) == (29, "e") for x in solutions]) > 0.7


def test_trials_are_random_where_no_model_fits(monkeypatch):
    def singular(*_):
        raise np.linalg.LinAlgError

    monkeypatch.setattr("motk.variation.surrogate.search.Model", singular)
    f = Counted(spheres)
    assert run(f, 40).n_evaluations == len(np.unique(f.seen, axis=0)) == 40


def test_the_opening_hands_over_and_resumes_bit_for_bit(tmp_path, monkeypatch):
    monkeypatch.setattr("motk._run.checkpoint._LEAST_INTERVAL", 0)
    monkeypatch.setattr("motk._run.checkpoint._WORK_PER_SAVE", 0)
    sizes = []
    expected = run(n=500, x0=np.eye(8), callback=lambda now: sizes.append(len(now.X)))
    assert sizes[0] == 10 and sizes[-1] == 160
    for n in 9, 57, 208, 215, 500:
        result = run(n=n, x0=np.eye(8), checkpoint=tmp_path / "run")
    assert_same(result, expected)
