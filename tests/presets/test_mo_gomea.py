import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import motk
from motk.archive import HammingArchive
from motk.core.context import Context
from motk.linkage import DecisionTreeNetwork, Fixed, Linkage, Univariate
from motk.problems import LOTZ, TrapInverseTrap, ZeromaxOnemax
from motk.variation import OptimalMixing


def gomea(**options):
    return motk.Builder("mo-gomea").variator(OptimalMixing(**options))


def solves(problem, builder, budget, **options):
    options = {"seed": 1, "partial": False, "target_igd": 0} | options
    result = motk.optimize(problem, builder.build(), max_evaluations=budget, **options)
    return result.stop_reason == "target_igd"


def offer(kept, x, f):
    """The paper's archive, by brute force."""
    if f in kept:
        others = [y for g, y in kept.items() if g != f]
        gaps = [min([(z != y).sum() for y in others], default=0) for z in (kept[f], x)]
        return kept | {f: x} if gaps[1] > gaps[0] else kept
    if any(np.less_equal(g, f).all() for g in kept):
        return kept
    return {g: y for g, y in kept.items() if not np.less_equal(f, g).all()} | {f: x}


@given(st.integers(0, 2**32), st.sampled_from([3, 64, 70]), st.sampled_from([1, 2, 9]))
def test_the_archive_breaks_ties_as_the_paper_does(seed, n, span):
    rng, archive, kept = np.random.default_rng(seed), HammingArchive(), {}
    if seed % 4:
        archive.setup(Context(motk.Integer([-1] * n, span - 1), 2))
    for step in range(80):
        x, first = rng.integers(-1, span, n), int(rng.integers(7))
        f = (first, -first - int(rng.random() < step / 100))
        archive.add(motk.Solutions([x], [f]))
        kept = offer(kept, x, f)
    found = dict(zip(map(tuple, archive.F.tolist()), archive.X.tolist(), strict=True))
    assert found == {f: x.tolist() for f, x in kept.items()}


def test_a_thinned_archive_still_holds_what_was_evaluated():
    problem, algorithm = ZeromaxOnemax(200), gomea().archive(HammingArchive(10)).build()
    result = motk.optimize(problem, algorithm, max_evaluations=300, seed=1)
    assert len(result.X) <= 10 + 8  # it has not yet seen the last batch
    np.testing.assert_array_equal(problem.evaluate_batch(result.X), result.F)


class Watched(OptimalMixing):
    """Keeps each trial's member, what it became, the verdicts, and the generation's parents."""

    log = []  # noqa: RUF012

    def begin(self, generation):
        super().begin(generation)
        self.parents = generation.population.X.copy()

    def accept(self, batch):
        accepted, members = super().accept(batch), batch.members
        old = batch.population.X[members], batch.population.F[members]
        rows = zip(members, *old, batch.X, batch.F, batch.dominated, accepted, strict=True)
        self.log.extend((self.generation, self.parents, *row) for row in rows)
        return accepted


def watch(problem, sets, clusters=1, budget=400, **options):
    Watched.log.clear()
    builder = gomea().variator(Watched(**options)).linkage(sets).population(12, clusters=clusters)
    motk.optimize(problem, builder.build(), max_evaluations=budget, seed=2, partial=False)
    assert len(Watched.log) > 50
    return Watched.log


def test_mixing_copies_one_set_from_the_cluster_and_accepts_by_the_papers_rule():
    blocks = np.arange(30).reshape(6, 5)
    log = watch(TrapInverseTrap(30), Fixed(blocks), 4, forced_improvement=False)
    aims = set()
    for generation, parents, member, x, f, new_x, new_f, dominated, accepted in log:
        (cluster,) = [each for each in generation.clusters if member in each.members]
        (block,) = blocks[(x != new_x)[blocks].any(axis=1)]
        donors = parents[np.union1d(cluster.selected, cluster.members)]
        assert (donors[:, block] == new_x[block]).all(axis=1).any()
        aims.add(j := cluster.objective)
        no_worse = (new_f <= f).all()
        assert accepted == (no_worse or (not dominated if j is None else new_f[j] < f[j]))
    assert aims == {None, 0, 1}


def test_local_search_tries_a_neighbouring_value_of_every_free_variable():
    space = motk.Integer([0, 0, 5, -9], [1, 99, 5, 9])
    problem = motk.FunctionProblem(lambda x: (x.sum(), -x.sum()), space, 2)
    log = watch(problem, Univariate(), local_search=True, forced_improvement=False)
    for member in range(12):
        own = [row for row in log if row[0].number == 0 and row[2] == member]
        steps = np.array([abs(row[5] - row[3]) for row in own[-3:]])
        assert steps.sum(axis=0).tolist() == [1, 1, 0, 1] and steps.sum(axis=1).tolist() == [1] * 3


@pytest.mark.parametrize(("mutation", "rate"), [("weak", 1 / 20), ("strong", 1 / 4)])
def test_mutation_has_its_rate(mutation, rate):
    class Refusing(OptimalMixing):
        def accept(self, batch):
            mutated.extend(batch.X[batch.X != 0].tolist())
            return np.zeros(len(batch), bool)

    mutated, n = [], 500
    problem = motk.FunctionProblem(lambda x: (0, 0), motk.Integer([-1] * 20, 1), 2)
    builder = gomea().variator(Refusing(mutation=mutation, forced_improvement=False))
    builder.linkage(Fixed(np.arange(20).reshape(5, 4))).population(n, clusters=1)
    options = {"x0": np.zeros((n, 20)), "callback": lambda snapshot: snapshot.n_generations >= 1}
    motk.optimize(problem, builder.build(), max_evaluations=10**4, seed=1, **options)
    assert len(mutated) == pytest.approx(20 * n * rate, rel=0.15)
    assert np.mean(mutated) == pytest.approx(0, abs=0.15)


@pytest.mark.parametrize("mutation", [None, "singleton", "weak", "strong"])
def test_only_mutation_brings_back_lost_values(mutation):
    builder = gomea(mutation=mutation).population(8)
    assert solves(ZeromaxOnemax(8), builder, 5000, x0=np.zeros((8, 8))) == (mutation is not None)


@pytest.mark.parametrize("forced", [False, True])
def test_forced_improvement_draws_stuck_members_to_the_archive(forced):
    problem = motk.FunctionProblem(
        lambda x: (0, x.sum() % 8 + x.any() - 2 * x.all()), motk.Binary(8), 2
    )
    builder = gomea(forced_improvement=forced).linkage(Univariate()).population(4, clusters=1)
    snapshots, x0 = [], [[1] * 8] + [[0] * 8] * 3
    motk.optimize(
        problem, builder.build(), max_evaluations=500, seed=1, x0=x0, callback=snapshots.append
    )
    assert snapshots[0].populations[0].X.all() == forced


def test_shuffled_traps_need_the_learned_tree():
    problem = TrapInverseTrap(50, shuffled=True)
    assert solves(problem, gomea(), 30_000)
    assert not solves(problem, gomea().linkage(Univariate()), 30_000)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_bayesian_network_finds_the_traps_too(seed):
    builder = gomea().linkage(DecisionTreeNetwork())
    assert solves(TrapInverseTrap(25, shuffled=True), builder, 15_000, seed=seed)


def test_a_conditional_set_is_copied_alone_or_with_its_descendants():
    class Diamond(motk.LinkageModel):
        def learn(self, X, rng):
            return Linkage([[0, 1], [2], [3], [4], [5]], [[], [0], [1], [2, 3], []])

    space = motk.Integer([0] * 6, 10**6)
    problem = motk.FunctionProblem(lambda x: (0, 0), space, 2)
    first = [row for row in watch(problem, Diamond()) if row[0].number == 0]
    copied = {"".join(map(str, (row[3] != row[5]).nonzero()[0])) for row in first}
    assert {"01", "2", "3", "4", "5", "01234", "24", "34"} <= copied
    assert not {"0", "1", "012", "23", "45"} & copied


def test_integer_traps_are_solved():
    class Traps(motk.Problem):
        def evaluate_batch(self, X):
            counts = [(X.reshape(len(X), 5, 3) == value).sum(axis=2) for value in (-1, 1)]
            return np.column_stack([np.where(u == 3, 9, 2 - u).sum(axis=1) for u in counts])

        def pareto_front(self):
            return [(10 + 7 * k, 45 - 7 * k) for k in range(6)]

    assert solves(Traps(motk.Integer([-1] * 15, 1), 2, maximize=True), gomea(), 100_000)


def test_local_search_rescues_lotz():
    assert solves(LOTZ(50), gomea(local_search=True), 50_000)
    assert not solves(LOTZ(50), gomea(), 50_000)


def test_partial_evaluation_takes_the_same_course_for_less():
    problem = TrapInverseTrap(50)
    options = {"max_evaluations": 10**5, "target_igd": 0, "seed": 1}
    black, gray = (motk.optimize(problem, "mo-gomea", partial=p, **options) for p in (False, True))
    assert abs(black.n_generations - gray.n_generations) <= 2
    assert gray.n_evaluations < black.n_evaluations / 2


def test_the_papers_own_settings_can_be_assembled():
    builder = gomea().selector(motk.selection.Tournament()).population(60, clusters=3)
    assert solves(TrapInverseTrap(25), builder, 20_000)


@pytest.mark.parametrize("preset", ["mo-gomea", "auto"])
@pytest.mark.parametrize("n", [1, 2, 3])
def test_an_exhausted_space_neither_hangs_nor_loses_its_front(preset, n):
    result = motk.optimize(LOTZ(n), preset, max_evaluations=997, seed=1)
    assert (result.n_evaluations, len(result.F)) == (997, n + 1)


def test_an_unknown_mutation_is_refused():
    with pytest.raises(ValueError, match=r"mutation must be one of .*'weak'.* got 'Weak'"):
        OptimalMixing(mutation="Weak")


def test_a_single_objective_cluster_takes_in_the_archives_best():
    class Looking(OptimalMixing):
        def begin(self, generation):
            before = generation.population.F.copy()
            super().begin(generation)
            for cluster in generation.clusters:
                if (j := cluster.objective) is not None and len(rows := cluster.members):
                    best = generation.archive.F[:, j].min()
                    assert generation.population.F[rows, j].min() == best
                    taken.append(before[rows, j].min() > best)

    taken = []
    assert solves(ZeromaxOnemax(60), gomea().variator(Looking()), 20_000) and any(taken)


def test_detours_swap_items_of_a_full_knapsack_and_end_feasible():
    class Checking(OptimalMixing):
        def begin(self, generation):
            violations.append(generation.population.violation.max())
            super().begin(generation)

    # Each member holds one item, and has no room for a second.
    violations, profits = [], [(1, 2, 3, 4, 5, 6), (1, 2, 3, 4, 5, 6)]
    problem = motk.problems.Knapsack(profits, [1] * 6, 1)
    builder = gomea().variator(Checking(forced_improvement=False)).linkage(Univariate())
    options = {"x0": np.eye(6)[[0, 1, 2, 0, 1, 2]], "max_evaluations": 5000, "seed": 1}
    result = motk.optimize(problem, builder.population(6, clusters=1).build(), **options)
    assert result.F.max() > 3 and len(violations) > 3 and not any(violations)
