"""Several changes to a member in one batch, and the calls of `term_batch` that they share."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import motk
from motk.linkage import Linkage, Univariate
from motk.variation import GaussianMixing


class Singly(motk.GrayBoxProblem):
    def __init__(self, n):
        terms = np.column_stack([np.arange(n - 1), np.arange(1, n)])
        super().__init__(motk.Real([-2] * n, 3), 2, terms=terms, n_sums=2)
        self.rows = []

    def term(self, k, values):
        self.rows.append(1)
        return springs(*values)


class Together(Singly):
    def term_batch(self, k, values):
        self.rows.append(len(k))
        return np.column_stack(springs(*values.T))


def springs(a, b):
    return (a - b) * (a - b) + a * a, (a - b) * (a - b) + (b - 1) * (b - 1)


class Sweep(motk.Variator):
    """Redraws these variables of every member, in one batch or in one for each."""

    linkage_kinds = ()

    def __init__(self, variables, in_rounds):
        super().__init__()
        self.variables, self.in_rounds = variables, in_rounds

    def begin(self, generation):
        super().begin(generation)
        generation.in_rounds, size = self.in_rounds, len(generation.population)
        self.steps = [(v, generation.rng.random(size)) for v in self.variables]

    def propose(self, batch):
        n = len(self.steps) if self.in_rounds else 1
        for v, values in self.steps[:n]:
            for member, value in enumerate(values):
                batch.change(member, [v], [value])
        del self.steps[:n]

    def accept(self, batch):
        assert batch.members.tolist() == list(range(len(batch.population)))
        return super().accept(batch)


def sweep(problem, variables, in_rounds, budget, **options):
    algorithm = motk.Builder().variator(Sweep(variables, in_rounds)).population(3).build()
    return motk.optimize(problem, algorithm, max_evaluations=budget, seed=1, **options)


def mixing(**options):
    return motk.Builder("mo-rv-gomea").variator(GaussianMixing(**options))


def assert_same(result, other):
    np.testing.assert_array_equal(np.c_[result.X, result.F], np.c_[other.X, other.F])
    assert result.n_evaluations == other.n_evaluations


@settings(max_examples=40)
@given(st.lists(st.integers(0, 9), min_size=1, max_size=12), st.floats(3, 20), st.booleans())
def test_rounds_equal_single_batches_whatever_terms_they_share(variables, budget, partial):
    problem = Together(10)
    result = sweep(problem, variables, True, budget, partial=partial)
    assert sum(problem.rows) == round(9 * result.n_evaluations)
    assert_same(result, sweep(Together(10), variables, False, budget, partial=partial))


def test_rounds_share_a_call_until_they_share_a_term():
    problem = Together(10)
    sweep(problem, [1, 3, 5, 2, 4], True, 3 + 30 / 9 + 0.01)
    assert problem.rows == [3 * 9, 3 * 6, 3 * 4]


def test_each_round_is_repaired_on_the_changed_member():
    class Sorted(Together):
        def repair(self, x, objective):
            return np.sort(x)

    assert_same(*(sweep(Sorted(6), [0, 2, 4], rounds, 30) for rounds in (True, False)))


@settings(max_examples=40)
@given(*[st.lists(st.sets(st.integers(0, 11), min_size=1, max_size=4), min_size=1)] * 2)
def test_sets_of_one_colour_share_no_term_and_no_lower_colour_is_free(sets, terms):
    colours = Linkage(sets).colours(Linkage(terms))
    touched = [{k for k, term in enumerate(terms) if term & each} for each in sets]
    for i, own in enumerate(touched):
        taken = {colours[j] for j, other in enumerate(touched) if j != i and own & other}
        assert colours[i] == next(c for c in itertools.count() if c not in taken)


@pytest.mark.parametrize("n", [70, 600])
def test_sets_that_all_share_a_term_have_a_colour_each(n):
    colours = Linkage(np.arange(n)[:, None]).colours(Linkage([range(n)]))
    assert sorted(colours) == list(range(n))


@pytest.mark.parametrize("algorithm", ["mo-rv-gomea", mixing().linkage(Univariate()).build()])
def test_term_batch_gets_thousands_of_rows_and_each_is_paid_for(algorithm):
    problem = Together(1000)
    result = motk.optimize(problem, algorithm, max_evaluations=300, seed=1)
    assert np.median(problem.rows) > 5000
    assert sum(problem.rows) == round(999 * result.n_evaluations)
    np.testing.assert_allclose(result.F, problem.evaluate_batch(result.X), 1e-9)


def test_coloured_mixing_is_the_same_however_terms_are_computed_or_the_run_is_cut(tmp_path):
    algorithm, problem = mixing(colouring=True).build(), Together(40)
    for budget in 41.3, 90.7, 400:
        cut = motk.optimize(
            problem, algorithm, max_evaluations=budget, seed=1, checkpoint=tmp_path / "run"
        )
        assert sum(problem.rows) == round(39 * cut.n_evaluations)
    assert_same(cut, motk.optimize(Singly(40), algorithm, max_evaluations=400, seed=1))


def test_in_rounds_each_multiplier_adapts_once_a_generation():
    class Flat(Together):
        def term_batch(self, k, values):
            return np.ones((len(k), 2))

    seen = []
    motk.optimize(
        Flat(40),
        mixing(forced_improvement=False).linkage(Univariate()).population(6).build(),
        max_evaluations=500,
        seed=1,
        callback=lambda snapshot: seen.append(snapshot.clusters[0].multipliers),
    )
    assert len(set(seen[-1])) == 1
    np.testing.assert_allclose(seen[-1], 0.9 * seen[-2])


def test_coloured_mixing_needs_no_more_evaluations():
    def needed(colouring, seed):
        algorithm = mixing(colouring=colouring).linkage(Univariate()).build()
        problem = motk.problems.GenMED(40)
        result = motk.optimize(problem, algorithm, max_evaluations=1e4, target_igd=1e-2, seed=seed)
        return result.n_evaluations

    coloured, plain = ([needed(each, seed) for seed in range(7)] for each in (True, False))
    assert np.median(coloured) < 1.3 * np.median(plain)


class Cut(motk.GrayBoxProblem):
    """A ring whose edges weigh 1 in the first objective, and 1 or -1 in turn in the second."""

    def __init__(self, n):
        terms = np.column_stack([np.arange(n), np.roll(np.arange(n), 1)])
        super().__init__(motk.Binary(n), 2, terms=terms, n_sums=2, maximize=True)
        self.rows = []

    def term_batch(self, k, values):
        self.rows.append(len(k))
        return (values[:, :1] != values[:, 1:]) * np.column_stack([k >= 0, (-1) ** k])


def test_discrete_mixing_gives_term_batch_thousands_of_rows_too():
    problem = Cut(1000)
    algorithm = motk.Builder("mo-gomea").linkage(motk.linkage.BoundedFixedTree()).build()
    result = motk.optimize(problem, algorithm, max_evaluations=400, seed=1)
    assert np.average(problem.rows, weights=problem.rows) > 1000
    assert sum(problem.rows) == round(1000 * result.n_evaluations)
    np.testing.assert_array_equal(result.F, problem.evaluate_batch(result.X))


def test_coloured_discrete_mixing_resumes_and_finds_the_whole_front(tmp_path):
    for budget in 20.3, 90.7, 20_000:
        options = {"max_evaluations": budget, "seed": 1}
        cut = motk.optimize(Cut(32), "mo-gomea", checkpoint=tmp_path / "run", **options)
    assert_same(cut, motk.optimize(Cut(32), "mo-gomea", **options))
    assert sorted(cut.F.tolist()) == [[16 + i, 16 - i] for i in range(0, 17, 2)]
