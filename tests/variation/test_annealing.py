"""Annealing against brute force."""

import itertools

import numpy as np
import pytest

import motk
from motk.core.sets import Sets
from motk.variation import Annealing
from motk.variation.annealing.chain import Chain

ALONE = motk.Builder().variator(Annealing()).population(2).build()


class Tables(motk.GrayBoxProblem):
    """Random tables on triples of variables, which take `k` values from -1 up."""

    def __init__(self, n=12, k=2, m=2, **options):
        rng = np.random.default_rng(3)
        terms = [(i, (i + 1) % n, (i + 3) % n) for i in range(n)]
        self.k, self.computed = k, 0
        self.table = rng.integers(0, 20, (n, k, k, k, m + options.get("n_constraints", 0)))
        space = motk.Integer([-1] * n, k - 2)
        super().__init__(space, m, terms=terms, n_sums=self.table.shape[-1], **options)

    def term_batch(self, k, values):
        self.computed += len(k)
        return self.table[k, *(values + 1).T]

    def everything(self):
        values = range(-1, self.k - 1)
        return self.evaluate_batch(
            np.array(list(itertools.product(values, repeat=len(self.space))))
        )


def front_of(F):
    F = np.unique(F, axis=0)
    return {tuple(f) for f in F if not ((f >= F).all(axis=1) & (f > F).any(axis=1)).any()}


def solve(problem, evaluations, algorithm=ALONE, **options):
    return motk.optimize(problem, algorithm, max_evaluations=evaluations, seed=1, **options)


def test_the_chains_sums_stay_those_of_its_states():
    rng, counts = np.random.default_rng(0), np.array([2, 3, 4, 2, 3])
    terms = [(0, 1), (2, 1, 4), (3,), (4, 0)]
    tables = [rng.normal(size=(*counts[list(term)], 3)) for term in terms]
    chain = Chain(Sets(terms), counts, np.vstack([t.reshape(-1, 3, order="F") for t in tables]))
    chain.sweep([5.0] * 40, [1, 1, 1], np.empty((0, 3)), [], 0, rng)
    ages, sums = chain.recent(50)
    true = [
        sum(table[tuple(x[list(term)])] for table, term in zip(tables, terms, strict=True))
        for x in chain.rewound(ages)
    ]
    assert len(ages) == 50
    np.testing.assert_allclose(sums, true)


@pytest.mark.parametrize("algorithm", [ALONE, "auto"], ids=["alone", "auto"])
@pytest.mark.parametrize(("n", "k", "m"), [(12, 2, 2), (8, 3, 2), (11, 2, 3)])
def test_it_finds_the_exact_front_in_a_fraction_of_the_space(n, k, m, algorithm):
    problem = Tables(n, k, m)
    assert set(map(tuple, solve(problem, 300, algorithm).F)) == front_of(problem.everything())


def test_it_finds_a_concave_front_to_be_maximised():
    class Bent(Tables):
        def combine_batch(self, sums):
            return (sums / 100) ** 8

    problem = Bent(maximize=True)
    assert set(map(tuple, -solve(problem, 200).F)) == front_of(-problem.everything())


def test_it_finds_the_exact_front_under_a_constraint():
    class Limited(Tables):
        def combine_batch(self, sums):
            return sums[:, :2], sums[:, 2:] - 100

    problem = Limited(n_constraints=1)
    F, G = problem.everything()
    assert front_of(F[G[:, 0] <= 0]) != front_of(F)
    assert set(map(tuple, solve(problem, 200).F)) == front_of(F[G[:, 0] <= 0])


def test_it_avoids_terms_that_fail():
    class Holed(Tables):
        def term_batch(self, k, values):
            failing = (k % 4 == 0) & (values[:, :2] == 0).all(axis=1)
            return np.where(failing[:, None], np.nan, super().term_batch(k, values))

    problem = Holed()
    with pytest.warns(match="failed"):
        result = solve(problem, 200)
    F = problem.everything()
    assert set(map(tuple, result.F)) == front_of(F[np.isfinite(F).all(axis=1)])


@pytest.mark.parametrize("evaluations", [5, 100])
def test_every_term_is_charged(evaluations):
    problem = Tables()
    result = solve(problem, evaluations)
    assert problem.computed / 12 == pytest.approx(result.n_evaluations)
    assert evaluations - 1 < result.n_evaluations <= evaluations


def test_it_tabulates_wide_ranges_a_few_values_at_a_time():
    class Wide(motk.GrayBoxProblem):
        def term_batch(self, k, values):
            return ((values[:, :, None] - [300, 700]) ** 2).sum(axis=1)

    problem = Wide(motk.Integer([0] * 8, 10**4), 2, terms=[(i, i + 1) for i in range(7)], n_sums=2)
    assert solve(problem, 5000).F.min(axis=0).max() < 0.01 * 14 * 400**2


@pytest.mark.parametrize("algorithm", [ALONE, "auto"], ids=["alone", "auto"])
def test_a_resumed_run_equals_an_unbroken_one(algorithm, tmp_path):
    for evaluations in 3.3, 9, 41.5, 150:
        resumed = solve(Tables(40), evaluations, algorithm, checkpoint=tmp_path / "run")
    np.testing.assert_array_equal(resumed.X, solve(Tables(40), 150, algorithm).X)


def test_the_default_cuts_a_torus_whole_where_mixing_alone_does_not():
    cells = np.arange(900).reshape(30, 30)
    edges = np.vstack([np.c_[cells.ravel(), np.roll(cells, 1, axis).ravel()] for axis in (0, 1)])
    weights = np.c_[np.ones(1800), np.random.default_rng(0).choice([-1, 1], 1800)]
    problem = motk.problems.MaxCut(900, edges, weights)
    assert solve(problem, 500, "auto").F[:, 0].max() == 1800
    assert solve(problem, 500, "mo-gomea").F[:, 0].max() < 1700


def test_a_black_box_is_refused_by_name():
    with pytest.raises(ValueError, match="Annealing needs a gray-box problem"):
        solve(Tables(), 100, partial=False)
