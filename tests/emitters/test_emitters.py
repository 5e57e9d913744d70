"""The portfolio and its emitters, against closed forms, SciPy and moocore."""

import moocore
import numpy as np
import pytest
from scipy.optimize import minimize

import motk
from motk.emitters import (
    CovarianceAdaptation,
    Descent,
    Emitter,
    Evolution,
    FrontStep,
    default_emitters,
)
from motk.variation import Portfolio


def problem_of(f, n, m=2, space=None, **options):
    space = space or motk.Real([0] * n, 1)
    return motk.FunctionProblem(f, space, m, vectorized=True, **options)


def solve(problem, emitters, evaluations, batch_size=32, size=32, **options):
    algorithm = motk.Builder("auto").variator(Portfolio(emitters, batch_size=batch_size))
    algorithm = algorithm.population(size).build()
    return motk.optimize(problem, algorithm, max_evaluations=evaluations, seed=1, **options)


def spheres(X):
    return np.column_stack([((X - 0.3) ** 2).mean(axis=1), ((X - 0.6) ** 2).mean(axis=1)]) / 0.09


def ellipsoid(n, condition):
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(n, n)))[0]
    weights = np.geomspace(1, condition, n)
    return lambda X: (((X - 0.4) @ rotation) ** 2 @ weights)[:, None]


def scripted(rows, gains):
    class Script(Emitter):
        done = 0

        def emit(self, n, rng):
            self.done += n
            return rows[self.done - n : self.done]

        def learn(self, X, F, violation, gain):
            assert np.array_equal(X, F)
            assert not violation.any()
            gains.extend(gain)

    return Script()


def added_volumes(first, rows, reference):
    points = np.vstack([first, rows])
    counts = range(len(first), len(points) + 1)
    return np.diff([moocore.hypervolume(points[:n], ref=reference) for n in counts])


def test_gains_with_two_objectives_are_the_hypervolume_added():
    rng, gains, ends = np.random.default_rng(0), [], [[0, 1], [1, 0]]
    rows = (rng.permutation(19 * 19)[:60, None] // [19, 1] % 19 + 1) / 20
    solve(problem_of(lambda X: X, 2), [scripted(rows, gains)], 62, 4, size=2, x0=ends)
    assert gains == pytest.approx(added_volumes(ends, rows, [2, 2]), abs=1e-12)


def test_gains_with_three_objectives_estimate_the_hypervolume_added():
    rows, gains = np.array([[0.8, 0.8, 0.8], [0.9, 0.9, 0.9], [0.5, 0.4, 0.6], [0.2, 0.3, 0.2]]), []
    solve(problem_of(lambda X: X, 3, 3), [scripted(rows, gains)], 7, 4, size=3, x0=np.eye(3))
    exact = added_volumes(np.eye(3), rows, [1.2] * 3)
    assert gains[1] == 0
    assert gains == pytest.approx(exact, rel=0.2, abs=0.005)


def test_evaluations_go_to_the_emitter_that_gains():
    counts = {"Middle": 0, "Useless": 0}

    class Middle(Emitter):
        def emit(self, n, rng):
            counts["Middle"] += n
            return np.repeat(rng.uniform(0.3, 0.6, (n, 1)), 4, axis=1)

    class Useless(Emitter):
        def emit(self, n, rng):
            counts["Useless"] += n
            return rng.uniform(0.9, 1, (n, 4))

    solve(problem_of(spheres, 4), [Middle(), Useless(reserve=0.1)], 3231)
    assert 0.09 < counts["Useless"] / 3200 < 0.14
    assert sum(counts.values()) == 3200


def test_the_late_reserve_applies_once_the_front_has_settled():
    asked = []

    class Useless(Emitter):
        def emit(self, n, rng):
            asked.append(n)
            return rng.uniform(0.9, 1, (n, 4))

    solve(problem_of(spheres, 4), [FrontStep("between"), Useless(reserve=(0.1, 0.75))], 4000)
    assert np.mean(asked[1:4]) < 10 < 22 < np.mean(asked[-10:])


def test_descent_solves_an_ill_conditioned_quadratic():
    result = solve(problem_of(ellipsoid(6, 1e4), 6, 1), [Descent()], 4000)
    assert result.X[0] == pytest.approx(0.4, abs=0.01)


def test_descent_finds_the_ends_that_slsqp_finds_on_curved_constraints():
    costs = np.array([[1, 2, -1, 0.5], [-2, 1, 1, -1.5]])

    def constraints(X):
        return np.stack([((X - 0.5) ** 2).sum(axis=-1) - 0.4, X[..., 0] * X[..., 2] - 0.1], axis=-1)

    problem = problem_of(lambda X: (X @ costs.T, constraints(X)), 4, n_constraints=2)
    result = solve(problem, [Descent()], 5000)
    allowed = {"type": "ineq", "fun": lambda x: -constraints(x)}
    best = [
        minimize(cost.dot, np.full(4, 0.3), bounds=[(0, 1)] * 4, constraints=allowed).fun
        for cost in costs
    ]
    assert result.feasible.all()
    assert result.F.min(axis=0) == pytest.approx(best, abs=5e-3)


def small_ball(n, radius, costs):
    centre = np.linspace(0.2, 0.7, n)

    def f(X):
        return (X - centre) @ costs.T, ((X - centre) ** 2).sum(axis=1, keepdims=True) - radius**2

    return problem_of(f, n, n_constraints=1)


def test_descent_reaches_a_small_feasible_region_in_a_few_steps():
    problem = small_ball(12, 1e-3, np.random.default_rng(0).normal(size=(2, 12)))
    assert solve(problem, [Descent()], 32 + 6 * (12 + 4)).feasible.all()


def test_the_default_nears_the_ends_of_the_front_in_a_small_feasible_region():
    costs = np.random.default_rng(0).normal(size=(2, 20))
    problem, ends = small_ball(20, 1e-3, costs), -1e-3 * np.linalg.norm(costs, axis=1)
    results = [motk.optimize(problem, max_evaluations=4000, seed=seed) for seed in range(11)]
    assert all(result.feasible.all() for result in results)
    assert np.median([(result.F.min(axis=0) / ends).min() for result in results]) > 0.7


def test_descent_follows_the_objectives_out_of_a_local_minimum_of_the_violation():
    def f(X):
        x = X.mean(axis=1, keepdims=True)
        return np.hstack([x, x + X[:, :1]]), np.minimum(1 + (x - 0.7) ** 2, 100 * (x - 0.02))

    assert solve(problem_of(f, 8, n_constraints=1), [Descent()], 300).feasible.all()


def test_descent_leaves_whole_numbers_alone_and_lands_on_bounds():
    space = motk.Real([0] * 5, [1, 1, 1, 1, 9], integer=[4])
    problem = problem_of(lambda X: (X[:, :4] @ [1, -1, 2, -3])[:, None], 5, 1, space)
    assert solve(problem, [Descent()], 300).X[0, :4].tolist() == [0, 1, 0, 1]


def test_covariance_adaptation_solves_a_rotated_ridge():
    quadratic = ellipsoid(5, 1e4)
    problem = problem_of(lambda X: np.sqrt(quadratic(X)), 5, 1)
    assert solve(problem, [CovarianceAdaptation()], 8000).X[0] == pytest.approx(0.4, abs=0.02)


@pytest.mark.parametrize("emitter", default_emitters(), ids=repr)
def test_each_emitter_beats_random_search(emitter):
    problem, reference = problem_of(spheres, 6), [2, 2]
    result = solve(problem, [emitter, FrontStep("jump")], 3000)
    blind = spheres(np.random.default_rng(1).random((3000, 6)))
    assert moocore.hypervolume(result.F, ref=reference) > moocore.hypervolume(blind, ref=reference)


@pytest.mark.parametrize("base", [FrontStep, Evolution, CovarianceAdaptation, Descent])
def test_a_subclass_may_alter_what_a_compiled_emitter_proposes(base):
    heard = []

    class Snapped(base):
        def emit(self, n, rng):
            X = super().emit(n, rng)
            X[:, 0] = 0.5
            return X

        def learn(self, X, F, violation, gain):
            super().learn(X, F, violation, gain)
            heard.extend(X[:, 0])

    solve(problem_of(spheres, 4), [Snapped(*["jump"][: base is FrontStep])], 500)
    assert len(heard) > 20
    assert set(heard) == {0.5}


def test_parents_come_from_the_front():
    drawn = []

    class Watcher(Emitter):
        def emit(self, n, rng):
            drawn.extend(self.parents(200)[:, 0])
            return np.empty((0, 2))

    x0 = [[0, 1], [0.5, 0.5], [0.6, 0.6], [1, 0]]
    solve(problem_of(lambda X: X, 2), [Watcher()], 5, size=4, x0=x0)
    assert set(drawn) == {0, 0.5, 1}


def test_a_python_emitter_resumes_with_its_attributes(tmp_path):
    class Walker(Emitter):
        calls = 0

        def emit(self, n, rng):
            self.calls += 1
            return self.parents(n) + rng.normal(size=(n, 4)) / self.calls

    problem, emitters = problem_of(spheres, 4), [Walker(), FrontStep("between")]
    solve(problem, emitters, 300, checkpoint=tmp_path / "run")
    resumed = solve(problem, emitters, 700, checkpoint=tmp_path / "run")
    assert np.array_equal(resumed.X, solve(problem, emitters, 700).X)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (lambda n: np.zeros((n + 1, 4)), "up to 32 rows of 4 numbers"),
        (lambda n: np.zeros(4), r"shape \(4,\)"),
        (lambda n: None, "got NoneType"),
        (lambda n: np.full((n, 4), np.nan), "NaN"),
    ],
)
def test_bad_rows_are_an_error_that_names_the_emitter(rows, message):
    class Sloppy(Emitter):
        def emit(self, n, rng):
            return rows(n)

    with pytest.raises(ValueError, match=f"Sloppy.emit.*{message}"):
        solve(problem_of(spheres, 4), [Sloppy()], 100)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Portfolio([]), ValueError, "1 to 64 emitters"),
        (lambda: Portfolio([Descent]), TypeError, "list of motk.emitters.Emitter"),
        (lambda: Portfolio(batch_size=0), ValueError, "batch_size"),
        (lambda: FrontStep("betwen"), ValueError, "'between'"),
        (lambda: Evolution(3), ValueError, "size"),
        (lambda: Descent(reserve=2), ValueError, "reserve"),
        (lambda: Descent(reserve=(0.1,)), ValueError, "one share or two"),
        (lambda: Descent().emit(3, None), RuntimeError, "running Portfolio"),
        (lambda: Descent().parents(3), RuntimeError, "running Portfolio"),
        (lambda: solve(problem_of(spheres, 4), [Emitter()], 99), TypeError, "override emit"),
    ],
)
def test_misuse_is_refused_by_name(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_state_with_indices_out_of_range_is_refused():
    portfolio = Portfolio()
    portfolio.setup(motk.Context(motk.Real([0, 0], 1), 2))
    state = portfolio.get_state()
    state["_parts"][1]["_arrays"]["reach_of"] = np.array([10**9])
    with pytest.raises(ValueError, match="'reach_of' is out of range"):
        portfolio.set_state(state)
