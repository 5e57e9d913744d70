import itertools

import numpy as np
import pytest

import motk
from motk._assembly.plan import plan_of
from motk.engine.search import context_of
from motk.linkage import BoundedFixedTree, LinkageTree
from motk.problems import LOTZ, Knapsack, TrapInverseTrap, ZeromaxOnemax
from motk.variation import Crossover, GaussianMixing, LocalSearch, OptimalMixing


def alone(**options):
    return motk.Builder().variator(LocalSearch(**options)).population(8).build()


def with_partner(partner, **options):
    return motk.Builder("mo-gomea").variator(LocalSearch(partner, **options)).build()


def needed(problem, algorithm="auto", budget=100_000, seeds=3, partial=False):
    options = {"max_evaluations": budget, "target_igd": 0, "partial": partial}
    runs = [motk.optimize(problem, algorithm, seed=seed, **options) for seed in range(seeds)]
    return np.median([r.n_evaluations if r.stop_reason == "target_igd" else np.inf for r in runs])


def recorded(f, space, algorithm, budget, **options):
    def keeping(X):
        seen.extend(X.tolist())
        return f(X)

    seen = []
    problem = motk.FunctionProblem(keeping, space, 2, vectorized=True)
    return motk.optimize(problem, algorithm, max_evaluations=budget, seed=1, **options), seen


def distances(X, a, b):
    return np.column_stack([abs(X - a).sum(axis=1), abs(X - b).sum(axis=1)])


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (ZeromaxOnemax(50), {"mutation": "strong"}),
        (TrapInverseTrap(50, shuffled=True), {}),
        (LOTZ(30), {"local_search": True}),
    ],
    ids=str,
)
def test_the_default_keeps_up_with_the_option_that_suits_each_problem(problem, options):
    best = motk.Builder("mo-gomea").variator(OptimalMixing(**options)).build()
    assert needed(problem) <= 1.5 * needed(problem, best) < np.inf


def test_the_default_steps_to_an_exact_point_among_ordered_integers():
    target = np.array([-(10**6), -31_416, 0, 7, 271_828])
    space = motk.Integer([-(10**6)] * 5, 10**6)
    result, _ = recorded(lambda X: distances(X, target, target), space, "auto", 6000)
    assert result.X.tolist() == [target.tolist()]


def test_it_repeats_no_evaluation_and_stays_in_the_space():
    space = motk.Integer([0, -5, 3, 0, 0, 0], [1, 5, 3, 1000, 2, 40])
    _, seen = recorded(lambda X: distances(X, 1, [0, 4, 3, 700, 2, 9]), space, alone(), 1500)
    assert len(set(map(tuple, seen))) >= len(seen) - 3  # the table of visits may forget
    assert len(seen) == 1500 and (space.lower <= seen).all() and (space.upper >= seen).all()


def test_alone_it_ends_once_a_small_space_is_exhausted():
    result, seen = recorded(lambda X: distances(X, 0, 1), motk.Binary(4), alone(), 1000)
    assert result.stop_reason == "converged" and len(result.F) == 5 and len(seen) <= 16 + 8


def test_rescaled_objectives_give_the_same_run():
    space, b = motk.Integer([0] * 8, 9), np.arange(8)
    runs = [
        recorded(lambda X, s=scale: s * distances(X, 2, b), space, "auto", 3000)[1]
        for scale in (np.ones(2), 2.0 ** np.array([-40, 30]))
    ]
    assert runs[0] == runs[1]


def test_it_follows_a_constraint_to_the_exact_front():
    rng = np.random.default_rng(0)
    profits, weights = rng.integers(1, 99, (2, 16)), rng.integers(1, 99, 16)
    X = np.array(list(itertools.product((0, 1), repeat=16)))
    F = X[X @ weights <= 300] @ profits.T
    F = F[np.lexsort(-F.T[::-1])]
    front = F[F[:, 1] > np.maximum.accumulate(np.r_[-1, F[:-1, 1]])]
    assert needed(Knapsack(profits, weights, 300, front=front), alone()) < 5000


def test_an_exhausted_neighbourhood_does_not_put_off_the_excursions():
    # Here the archive soon holds one or two local optima, and short rounds find nothing new.
    assert needed(TrapInverseTrap(200), seeds=7) < 70_000


def test_excursions_lead_out_of_traps():
    problem = TrapInverseTrap(40, shuffled=True)
    assert needed(problem, alone(), 30_000) < needed(problem, alone(excursions=False), 30_000)


@pytest.mark.parametrize("recombination", [False, True])
def test_recombination_moves_whole_blocks_between_archived_solutions(recombination):
    problem, x0 = TrapInverseTrap(100, shuffled=True), np.zeros((8, 100))
    x0[:, list(problem.terms)] = (
        np.random.default_rng(0).random((8, 20, 1)) < np.c_[1:9][:, None] / 9
    )
    algorithm = alone(recombination=recombination, excursions=False)
    result = motk.optimize(problem, algorithm, max_evaluations=3000, seed=1, x0=x0, partial=False)
    assert (len(result.F) >= 18) == recombination


def test_screening_saves_evaluations_where_the_slopes_hold():
    assert needed(ZeromaxOnemax(200), alone()) < needed(ZeromaxOnemax(200), alone(screening=False))


def test_a_gray_box_pays_only_for_what_changes():
    assert needed(ZeromaxOnemax(200), alone(), partial=True) < needed(ZeromaxOnemax(200)) / 5


def test_the_partner_finds_its_members_as_it_left_them():
    class Idle(motk.Variator):
        def propose(self, batch):
            populations.append(batch.population.X.copy())
            if len(populations) % 20:
                batch.change(0, [0], [1])

        def accept(self, batch):
            return np.zeros(len(batch), bool)

    populations = []
    algorithm = motk.Builder().variator(LocalSearch(Idle())).population(10).build()
    result = motk.optimize(LOTZ(20), algorithm, max_evaluations=3000, seed=1)
    assert 100 < len(populations) < 2200 and len(result.F) > 10
    assert (np.array(populations) == populations[0]).all()


def test_a_python_partner_gives_the_run_of_its_compiled_base():
    class Passing(OptimalMixing):
        def propose(self, batch):
            super().propose(batch)

        def accept(self, batch):
            return super().accept(batch)

    runs = [
        recorded(lambda X: distances(X, 0, 2), motk.Integer([0] * 9, 3), with_partner(each), 2000)
        for each in (OptimalMixing(), Passing())
    ]
    assert runs[0][1] == runs[1][1]


def test_a_partner_gets_the_linkage_that_the_default_chooses():
    algorithm = motk.Builder("auto").variator(LocalSearch(OptimalMixing())).build()
    assert needed(LOTZ(12), algorithm, seeds=1) == needed(LOTZ(12), seeds=1)


def test_a_sampling_partner_gets_its_generations():
    algorithm = motk.Builder("nsga-ii").variator(LocalSearch(Crossover())).population(20).build()
    result = motk.optimize(LOTZ(20), algorithm, max_evaluations=4000, seed=1)
    assert len(result.F) == 21 and result.n_generations > 10


@pytest.mark.parametrize(
    ("partner", "message"),
    [("mo-gomea", "instance of motk.Variator"), (GaussianMixing(), "no discrete space")],
    ids=["a name", "real"],
)
def test_an_unsuitable_partner_is_refused(partner, message):
    with pytest.raises((TypeError, ValueError), match=message):
        LocalSearch(partner)


@pytest.mark.parametrize(
    ("problem", "partial", "model"),
    [
        (TrapInverseTrap(20), False, LinkageTree),
        (TrapInverseTrap(20), True, BoundedFixedTree),
        (ZeromaxOnemax(20), True, LinkageTree),
        (ZeromaxOnemax(3000), False, BoundedFixedTree),
    ],
    ids=str,
)
def test_the_default_takes_linkage_from_the_terms_or_the_size(problem, partial, model):
    chosen = plan_of(motk.Builder("auto").build(), context_of(problem, partial)).searches[0]
    assert type(chosen.linkage) is model


def test_a_resumed_run_remembers_what_it_learned(tmp_path):
    problem, options = TrapInverseTrap(40, shuffled=True), {"seed": 3, "partial": False}
    unbroken = motk.optimize(problem, max_evaluations=9000, **options)
    for budget in 2500, 6000, 9000:
        result = motk.optimize(
            problem, max_evaluations=budget, checkpoint=tmp_path / "a", **options
        )
    np.testing.assert_array_equal(result.X, unbroken.X)
    assert result.n_generations == unbroken.n_generations > 3
