import numpy as np
import pytest
from builtin_parts import instance, name, sized_problems

import motk

N = 12
REAL = motk.Real([-1] * N, [1] * N)


class Chain(motk.GrayBoxProblem):
    def __init__(self, space=REAL):
        super().__init__(space, 2, terms=[(i, i + 1) for i in range(N - 1)], n_sums=2)

    def term(self, k, values):
        a, b = values
        return (a - b) ** 2 + a**2, (a - b) ** 2 + (b - 1) ** 2


def chain(x):
    rough = (np.diff(x) ** 2).sum()
    return np.array([rough + (x[:-1] ** 2).sum(), rough + ((x[1:] - 1) ** 2).sum()])


def variant(**methods):
    """Return a Chain with other methods, all defined in one class."""
    return type("Mine", (Chain,), {"term": Chain.term} | methods)


def batched(self, k, values):
    return np.column_stack(Chain.term(self, k, values.T))


@pytest.mark.parametrize("cls", sized_problems(), ids=name)
def test_the_built_in_problems_pass(cls):
    assert motk.check_problem(instance(cls)) is None


@pytest.mark.parametrize("space", [REAL, motk.Binary(N), motk.Integer([0] * N, 3)], ids=repr)
@pytest.mark.parametrize(
    "methods",
    [
        {},
        {"evaluate": lambda self, x: chain(x)},
        {"evaluate": lambda self, x: chain(x).astype(np.float32)},
        {"term_batch": batched},
        {"combine": lambda self, sums: sums**2, "combine_batch": lambda self, sums: sums**2},
    ],
    ids=list,
)
def test_sound_gray_box_problems_pass(space, methods):
    assert motk.check_problem(variant(**methods)(space)) is None


def test_some_failed_evaluations_are_no_fault():
    def term(self, k, values):
        return None if k == 0 and values[0] > 0 else Chain.term(self, k, values)

    assert motk.check_problem(variant(term=term)(), n_samples=10) is None


@pytest.mark.parametrize("space", [REAL, motk.Binary(N)], ids=repr)
@pytest.mark.parametrize("hidden", [0, 6, N - 1])
def test_a_term_that_reads_the_solution_kept_by_evaluate_is_found(space, hidden):
    def evaluate(self, x):
        self.x = x
        return motk.GrayBoxProblem.evaluate(self, x)

    def term(self, k, values):
        return values.sum() + (self.x[hidden] if k == 3 else 0), 0.0

    with pytest.raises(ValueError, match=rf"term 3 reads .* variable {hidden}, .* \[3, 4\]"):
        motk.check_problem(variant(evaluate=evaluate, term=term)(space))


def test_a_term_that_reads_what_the_one_before_it_left_is_found():
    def term(self, k, values):
        left, self.left = self.left if k == 5 else 0, values[0]
        return values.sum() + left, 0.0

    with pytest.raises(ValueError, match=r"term 5 reads .* variable 4, and declares \[5, 6\]"):
        motk.check_problem(variant(term=term)())


def unpacks_three(self, k, values):
    a, b, c = values
    return a + b, c


@pytest.mark.parametrize(
    ("methods", "words"),
    [
        ({"term": lambda self, k, v: (v[0], v[2] if k == 4 else 0)}, "term 4 reads .* needs 3"),
        ({"term": unpacks_three}, "term 0 reads .* needs 3"),
        ({"term_batch": lambda self, k, v: v[:, 1:3] * v[:, [2]]}, "term 0 reads .* needs 3"),
        ({"term": lambda self, k, v: np.random.default_rng().random(2)}, "not repeatable"),
        ({"term": lambda self, k, v: (1, 2, 3) if k == 2 else v}, "term 2, must give 2 numbers"),
        ({"term_batch": lambda self, k, v: v.T}, "term_batch must give shape"),
        ({"term_batch": lambda self, k, v: v.cumsum(axis=0)}, "may depend on no other row"),
        ({"term_batch": lambda self, k, v: 2 * batched(self, k, v)}, "must agree"),
        ({"combine": lambda self, sums: sums[0]}, "combine must give 2 objectives"),
        ({"combine_batch": lambda self, sums: sums / sums.max()}, "combine_batch and combine"),
        ({"evaluate": lambda self, x: chain(x) + 1}, "partial and full .* seems constant"),
        (
            {"evaluate": lambda self, x: chain(x) + x[7] / 1e3},
            r"partial and full .* variable 7, which is declared by terms \[6, 7\]",
        ),
    ],
)
def test_a_gray_box_fault_is_named(methods, words):
    with pytest.raises(ValueError, match=f"Mine.*{words}"):
        motk.check_problem(variant(**methods)())


def test_a_variable_that_only_evaluate_reads_is_named():
    problem = variant(evaluate=lambda self, x: chain(x[:N]) + x[N])(motk.Real([0] * (N + 1), 1))
    with pytest.raises(ValueError, match=f"variable {N}, which is declared by no term"):
        motk.check_problem(problem)


def test_an_evaluate_in_a_subclass_is_compared_with_the_inherited_terms():
    class Doubled(motk.problems.ZDT1):
        def evaluate(self, x):
            return 2 * super().evaluate(x)

    with pytest.raises(ValueError, match="partial and full evaluations disagree"):
        motk.check_problem(Doubled(5))


def test_an_error_of_the_terms_own_is_passed_on_with_its_index():
    weights = np.ones(4)
    with pytest.raises(IndexError) as caught:
        motk.check_problem(variant(term=lambda self, k, values: weights[k] * values)())
    assert "in term 4" in caught.value.__notes__[0]


@pytest.mark.parametrize(
    ("f", "options", "words"),
    [
        (lambda x: x[:3], {}, "must give 2 objectives, got 3"),
        (lambda x: x[:2], {"n_constraints": 2}, r"pair \(objectives, constraints\)"),
        (lambda X: X[:, :2].T, {"vectorized": True}, "transpose"),
        (lambda X: X[:, :2] - X.mean(), {"vectorized": True}, "single evaluations disagree"),
        (lambda x: np.random.default_rng().random(2), {}, "not repeatable"),
        (lambda x: None, {}, "all 4 evaluations failed"),
    ],
)
def test_a_black_box_fault_is_named(f, options, words):
    with pytest.raises(ValueError, match=words):
        motk.check_problem(motk.FunctionProblem(f, REAL, 2, **options))


@pytest.mark.parametrize(
    ("method", "override"),
    [
        ("repair", lambda self, x, objective: None),
        ("repair", lambda self, x, objective: x[:2]),
        ("pareto_front", lambda self: np.zeros((2, 5))),
    ],
)
def test_the_optional_methods_are_checked(method, override):
    with pytest.raises(ValueError, match=rf"Mine\.{method} must"):
        motk.check_problem(variant(**{method: override})())
