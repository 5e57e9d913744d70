import numpy as np
import pytest
from cases import assert_same
from pymoo.core import variable
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.problems import get_problem

import motk
from motk.adapters import from_pygmo, from_pymoo


def solve(problem, n=300, **options):
    return motk.optimize(problem, max_evaluations=n, seed=1, **options)


@pytest.mark.filterwarnings("ignore:divide by zero", "ignore:invalid value", "ignore:an evaluation")
@pytest.mark.parametrize("name", ["bnh", "osy", "tnk", "welded_beam", "truss2d"])
def test_constrained_pymoo_problems_give_feasible_fronts(name):
    problem = get_problem(name)
    result = solve(problem, 5000)
    F, G = problem.evaluate(result.X, return_values_of=["F", "G"])
    assert len(F) >= 20 and result.feasible.all() and (G <= 0).all()
    np.testing.assert_allclose(result.F, F)
    np.testing.assert_allclose(result.G, G, atol=1e-9)


class Recording(Problem):
    def __init__(self, **options):
        super().__init__(**{"n_var": 4, "n_obj": 2} | options)
        self.batches = []

    def _evaluate(self, X, out, *args, **kwargs):
        self.batches.append(X.copy())
        out["F"] = np.column_stack([X.sum(axis=1), ((X - 1.0) ** 2).sum(axis=1)])


@pytest.mark.parametrize(
    ("options", "space", "kind"),
    [
        ({"xl": -1, "xu": 3}, motk.Real, "f"),
        ({"xl": -1, "xu": 3, "vtype": int}, motk.Integer, "i"),
        ({"vtype": bool}, motk.Binary, "b"),
    ],
)
def test_a_pymoo_problem_gets_batches_of_its_own_type(options, space, kind):
    problem = Recording(**options)
    assert type(from_pymoo(problem).space) is space
    solve(problem, 100)
    assert {X.dtype.kind for X in problem.batches} == {kind}
    assert len(problem.batches) < sum(map(len, problem.batches)) == 100


class Mixed(ElementwiseProblem):
    def __init__(self, **more):
        known = {"a": variable.Real(bounds=(0, 1)), "b": variable.Integer(bounds=(0, 5))}
        super().__init__(vars=known | {"c": variable.Binary()} | more, n_obj=2)

    def _evaluate(self, x, out, *args, **kwargs):
        assert [type(value) for value in x.values()] == [float, int, bool]
        out["F"] = [x["a"] + x["b"], 1 - x["a"] + x["c"]]


def test_named_variables_arrive_as_dicts_and_come_back_as_columns():
    result = solve(Mixed())
    a, b, c = result.X.T
    np.testing.assert_allclose(result.F, np.column_stack([a + b, 1 - a + c]))


def test_pymoo_supplies_the_front_for_a_target():
    assert solve(get_problem("zdt1", n_var=3), 50_000, target_igd=0.05).stop_reason == "target_igd"


def test_zdt5_is_binary_although_pymoo_declares_it_real():
    assert isinstance(from_pymoo(get_problem("zdt5")).space, motk.Binary)


def test_what_is_not_supported_is_refused_by_name():
    for problem, message in [
        (Recording(vtype=object), "variables of type"),
        (Recording(), "lacks finite bounds"),
    ]:
        with pytest.raises(ValueError, match=message):
            solve(problem)
    assert len(solve(from_pymoo(Recording(), init=(0, 1))).X)


def test_a_checkpoint_tells_adapted_problems_apart(tmp_path):
    for n in 100, 300:
        result = solve(get_problem("zdt1"), n, checkpoint=tmp_path / "run")
    assert_same(result, solve(get_problem("zdt1")))
    with pytest.raises(ValueError, match="ZDT1, not the pymoo problem ZDT2"):
        solve(get_problem("zdt2"), checkpoint=tmp_path / "run")


class UserDefined:
    """In pygmo's form: one integer variable, which comes last, and one inequality."""

    def fitness(self, x):
        return [x[0] + x[1], 1 - x[0] + (x[1] - 2) ** 2, 0.25 - x[0]]

    def get_bounds(self):
        return [0, 0], [1, 3]

    def get_nobj(self):
        return 2

    def get_nic(self):
        return 1

    def get_nix(self):
        return 1


class Batched(UserDefined):
    def batch_fitness(self, flat):
        return np.ravel([self.fitness(x) for x in flat.reshape(-1, 2)])


def test_a_user_defined_pygmo_problem_runs_by_rows_or_by_batches():
    result = solve(UserDefined())
    assert set(result.X[:, 1]) <= {0, 1, 2} and (result.X[:, 0] >= 0.25).all()
    expected = [UserDefined().fitness(x) for x in result.X]
    np.testing.assert_array_equal(np.hstack([result.F, result.G]), expected)
    assert_same(solve(Batched()), result)


def test_problems_of_pygmo_itself():
    pygmo = pytest.importorskip("pygmo")
    for bare in pygmo.zdt(1, 5), pygmo.zdt(5, 2), pygmo.dtlz(2), pygmo.cec2009(1, True, 5):
        wrapped = pygmo.problem(bare)
        result = solve(wrapped)
        assert wrapped.get_fevals() == 300
        assert all(wrapped.feasibility_x(x) for x in result.X)
        expected = [wrapped.fitness(x)[: wrapped.get_nobj()] for x in result.X]
        np.testing.assert_array_equal(result.F, expected)
        assert_same(solve(bare), result)
    tolerant = pygmo.problem(UserDefined())
    tolerant.c_tol = 0.25
    assert from_pygmo(tolerant).evaluate(np.zeros(2))[1].tolist() == [0]
    with pytest.raises(TypeError, match="got a nsga2"):
        solve(pygmo.nsga2())


def test_adapted_problems_travel_to_worker_processes():
    problem = get_problem("bnh")
    assert_same(solve(problem, workers=2), solve(problem))


def test_pymoo_mixed_variables_come_through_by_name():
    variable = pytest.importorskip("pymoo.core.variable")
    from pymoo.core.problem import ElementwiseProblem

    class Design(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            size = (x["r"] + x["n"]) * (1 + (x["c"] == "big")) + x["b"]
            out["F"] = [size, -size]

    kinds = {
        "r": variable.Real(bounds=(0, 1)),
        "n": variable.Integer(bounds=(0, 4)),
        "c": variable.Choice(options=["big", "small"]),
        "b": variable.Binary(),
    }
    result = motk.optimize(Design(vars=kinds, n_obj=2), max_evaluations=600, seed=1)
    assert result.solutions[-1] == {"r": 1.0, "n": 4, "c": "big", "b": True}


def test_pymoo_tours_are_permutations():
    tsp = pytest.importorskip("pymoo.problems.single.traveling_salesman")
    angles = 2 * np.pi * np.random.default_rng(1).permutation(8) / 8
    problem = tsp.TravelingSalesman(np.c_[np.cos(angles), np.sin(angles)])
    result = motk.optimize(problem, max_evaluations=1500, seed=1)
    assert sorted(result.X[0]) == list(range(8))
    assert result.F[0, 0] == pytest.approx(16 * np.sin(np.pi / 8))


def test_equalities_of_pymoo_and_pygmo_come_through():
    problems = pytest.importorskip("pymoo.problems")
    result = motk.optimize(problems.get_problem("g11"), max_evaluations=3000, seed=1)
    assert result.feasible.all() and result.F[0, 0] == pytest.approx(0.75, abs=1e-3)
    pygmo = pytest.importorskip("pygmo")
    result = motk.optimize(pygmo.hock_schittkowski_71(), max_evaluations=3000, seed=1)
    (x,) = result.X
    assert result.feasible.all() and x @ x == pytest.approx(40, abs=1e-5) and x.prod() >= 25


def test_a_pymoo_wrapper_runs_and_whole_numbers_stay_whole():
    problems = pytest.importorskip("pymoo.problems")
    from pymoo.constraints.as_penalty import ConstraintsAsPenalty
    from pymoo.core.problem import Problem

    penalised = ConstraintsAsPenalty(problems.get_problem("g1"), penalty=100.0)
    assert motk.optimize(penalised, max_evaluations=2000, seed=1).F[0, 0] < -9

    class Whole(Problem):
        def _evaluate(self, X, out, *args, **kwargs):
            assert X.dtype.kind == "i"
            out["F"] = np.c_[X.sum(1), -X.sum(1)]

    problem = motk.adapters.from_pymoo(Whole(2, 2, xl=0, xu=9, vtype=int), init=(2, 3))
    assert len(motk.optimize(problem, max_evaluations=900, seed=1).F) == 19
