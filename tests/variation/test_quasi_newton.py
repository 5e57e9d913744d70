"""QuasiNewton on problems whose fronts have closed forms."""

import numpy as np
import pytest

import motk
from motk.problems import ZDT2
from motk.variation import QuasiNewton

ALONE = motk.Builder().variator(QuasiNewton()).population(2).build()


class Anchors(motk.GrayBoxProblem):
    """Objective j is a coupled quadratic form of x - anchors[j], the same form for all.

    The anchors are orthonormal in that form, so the Pareto set is the simplex that they span.
    """

    def __init__(self, n=40, m=2, *, bound=5, scale=1.0, **options):
        ends = np.eye(n)[:-1], np.eye(n)[1:]
        self.root = np.vstack([3 * (ends[0] - ends[1]), ends[0], ends[1]])
        drawn = self.root @ np.random.default_rng(0).normal(size=(n, m))
        self.anchors = np.linalg.lstsq(self.root, np.linalg.qr(drawn)[0], rcond=None)[0] + 0.7
        self.scale, self.computed = scale, 0
        space = motk.Real(np.full(n, -5 * scale), bound * scale)
        super().__init__(space, m, terms=[(i, i + 1) for i in range(n - 1)], n_sums=m, **options)

    def term_batch(self, k, values):
        self.computed += len(k)
        a = values[:, :1] / self.scale - self.anchors[k]
        b = values[:, 1:] / self.scale - self.anchors[k + 1]
        return 9 * (a - b) ** 2 + a**2 + b**2

    def distances(self, X):
        """From the plane through the anchors, in the form's norm."""
        sides = self.root @ (self.anchors[:, 1:] - self.anchors[:, :1])
        offsets = self.root @ (X.T / self.scale - self.anchors[:, :1])
        return np.linalg.norm(offsets - sides @ np.linalg.pinv(sides) @ offsets, axis=0)


def solve(problem, evaluations, algorithm=ALONE, **options):
    return motk.optimize(problem, algorithm, max_evaluations=evaluations, seed=1, **options)


@pytest.mark.parametrize("algorithm", [ALONE, "auto"], ids=["alone", "auto"])
@pytest.mark.parametrize("m", [2, 3, 4])
def test_it_covers_the_simplex_of_the_anchors(m, algorithm):
    problem = Anchors(m=m)
    result = solve(problem, 700 * m, algorithm)
    weights = np.random.default_rng(0).dirichlet(np.ones(m), 200)
    front = ((weights[:, None] - np.eye(m)) ** 2).sum(axis=2)
    assert np.median(problem.distances(result.X)) < 0.05
    assert result.F.min(axis=0).max() < 0.01
    assert motk.indicators.igd_plus(result.F, front) < 0.01 * m**2 / 2


def test_every_term_is_charged():
    problem = Anchors()
    result = solve(problem, 300)
    assert problem.computed / 39 == pytest.approx(result.n_evaluations)
    assert 299 < result.n_evaluations <= 300


def test_single_terms_give_the_same_run_as_batches():
    class Singly(motk.GrayBoxProblem):
        def term(self, k, values):
            return batched.term_batch(np.array([k]), np.array([values]))[0]

    batched = Anchors(6)
    singly = Singly(batched.space, 2, terms=[(i, i + 1) for i in range(5)], n_sums=2)
    np.testing.assert_array_equal(solve(singly, 300).X, solve(batched, 300).X)


def test_it_fills_a_concave_front_on_a_bound():
    problem = ZDT2(200)
    assert motk.indicators.igd(solve(problem, 1200).F, problem.pareto_front()) < 0.005


def test_it_fills_a_concave_front_inside_the_box():
    class Concave(Anchors):
        def combine_batch(self, sums):
            return 1 - np.exp(-2 * sums) + 0.01 * sums

    problem, t = Concave(10), np.linspace(0, 1, 200)[:, None]
    front = problem.combine_batch(2 * np.hstack([t, 1 - t]) ** 2)
    assert motk.indicators.igd(solve(problem, 2500).F, front) < 0.01


def test_it_follows_an_active_constraint():
    class Limited(motk.GrayBoxProblem):
        def term_batch(self, k, values):
            return three.term_batch(k, values)

        def combine_batch(self, sums):
            return sums[:, :2], sums[:, 2:] - 0.5

    three = Anchors(20, 3)
    terms = [(i, i + 1) for i in range(19)]
    result = solve(Limited(three.space, 2, terms=terms, n_sums=3, n_constraints=1), 2000)
    # The anchors form a triangle with sides of sqrt(2), and the front is an arc about its corner.
    angles = np.linspace(0, np.pi / 3, 200)[:, None]
    front = 2.5 - 2 * np.cos(np.hstack([angles, np.pi / 3 - angles]))
    assert result.feasible.all() and motk.indicators.igd(result.F, front) < 0.01


def test_it_finds_the_ends_that_scipy_finds_within_bounds():
    from scipy.optimize import lsq_linear

    problem = Anchors(bound=0.7)
    ends = [
        2 * lsq_linear(problem.root, problem.root @ anchor, (-5, 0.7)).cost
        for anchor in problem.anchors.T
    ]
    np.testing.assert_allclose(solve(problem, 1500).F.min(axis=0), ends, rtol=0.01)


def test_scales_and_directions_do_not_change_the_run():
    class Rescaled(Anchors):
        def combine_batch(self, sums):
            return sums * [2.0**30, -(2.0**-30)]

    plain = solve(Anchors(10), 400)
    rescaled = solve(Rescaled(10, scale=2.0**-20, maximize=[False, True]), 400)
    np.testing.assert_allclose(rescaled.X * 2.0**20, plain.X, atol=1e-6)


@pytest.mark.parametrize("algorithm", [ALONE, "auto"], ids=["alone", "auto"])
def test_a_resumed_run_equals_an_unbroken_one(algorithm, tmp_path):
    for evaluations in 3.3, 50, 171.5, 600, 900:
        resumed = solve(Anchors(10), evaluations, algorithm, checkpoint=tmp_path / "run")
    np.testing.assert_array_equal(resumed.X, solve(Anchors(10), 900, algorithm).X)


def test_failing_terms_do_not_stop_it():
    class Holed(Anchors):
        def term_batch(self, k, values):
            return np.where(values[:, :1] < -4, np.nan, super().term_batch(k, values))

    with pytest.warns(match="failed"):
        assert solve(Holed(10), 1000).F.min(axis=0).max() < 0.01


def test_whole_and_fixed_variables_keep_their_kind():
    problem = Anchors(6)
    space = motk.Real([1, -5, -5, -5, -5, -5], [1, 5, 5, 5, 5, 5], integer=[3])

    class Restricted(motk.GrayBoxProblem):
        def term_batch(self, k, values):
            assert (values[k == 0, 0] == 1).all() and not (values[k == 3, 0] % 1).any()
            return problem.term_batch(k, values)

    restricted = Restricted(space, 2, terms=[(i, i + 1) for i in range(5)], n_sums=2)
    assert len(solve(restricted, 2000, "auto").F) > 10


class Stairs(Anchors):
    def term_batch(self, k, values):
        return super().term_batch(k, np.round(4 * values) / 4)


def test_on_steps_it_leaves_the_budget_to_other_searches():
    class Counted(motk.Variator):
        def sample(self, model, n, rng):
            drawn.append(n)
            return self.context.space.sample(n, rng)

    drawn = []
    other = motk.Builder().variator(Counted()).population(10).build()
    both = motk.Builder("auto").variator(motk.variation.Portfolio([ALONE, other])).build()
    solve(Stairs(), 1000, both)
    assert sum(drawn) > 850


def test_alone_on_steps_it_ends():
    result = solve(Stairs(), 5000)
    assert result.stop_reason == "converged" and result.n_evaluations < 500


def test_a_black_box_is_refused_by_name():
    with pytest.raises(ValueError, match="QuasiNewton needs a gray-box problem"):
        solve(Anchors(), 100, partial=False)


def test_the_last_term_may_read_only_variables_that_do_not_move():
    class Pinned(motk.GrayBoxProblem):
        def term(self, k, values):
            return values @ values, (values - 1) @ (values - 1)

    space = motk.Real([-2, -2, 0, 1], [3, 3, 0, 1])
    problem = Pinned(space, 2, terms=[[0], [1], [2, 3]], n_sums=2)
    F = motk.optimize(problem, max_evaluations=300, seed=1).F
    np.testing.assert_allclose(F.min(axis=0), [1, 1], atol=1e-6)
