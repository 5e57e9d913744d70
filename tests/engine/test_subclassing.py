"""Python subclasses of the abstract classes and of everything built in."""

from collections import Counter

import numpy as np
import pytest
from builtin_parts import (
    BUILT_IN,
    ROLE_OF,
    builder_with,
    instance,
    make,
    name,
    problem_for,
    run_with,
    sized_problems,
    spying,
)

import motk

HOOKS = {
    "selector": ["select"],
    "clusterer": ["cluster"],
    "registrar": ["register"],
    "linkage": ["learn"],
    "variator": ["begin", "propose", "accept"],
    "replacer": ["prepare", "replace"],
    "archive": ["update"],
}


def assert_same(first, second):
    np.testing.assert_array_equal(first.X, second.X)
    np.testing.assert_array_equal(first.F, second.F)
    assert first.n_evaluations == second.n_evaluations


@pytest.mark.parametrize("cls", BUILT_IN, ids=name)
def test_the_engine_calls_each_override_and_super_gives_the_built_in_result(cls):
    role, calls = ROLE_OF[cls], Counter()
    expected = run_with(**{role: make(cls)})
    for hook in ["setup", *HOOKS[role]]:
        assert_same(run_with(**{role: make(cls, spying(cls, [hook], calls))}), expected)
        assert calls[hook], hook


@pytest.mark.parametrize("cls", BUILT_IN, ids=name)
def test_a_subclass_may_have_a_constructor_of_its_own(cls):
    seen = []

    def construct(self, label, *, weight):
        make(cls, super(subclass, self).__init__)
        self.label, self.weight = label, weight

    def setup(self, context):
        super(subclass, self).setup(context)
        seen.append((self.label, self.weight))

    subclass = type("Labelled", (cls,), {"__init__": construct, "setup": setup})
    role = ROLE_OF[cls]
    assert_same(run_with(**{role: subclass("a", weight=2)}), run_with(**{role: make(cls)}))
    assert set(seen) == {("a", 2)}


@pytest.mark.parametrize("cls", [c for c in BUILT_IN if ROLE_OF[c] == "variator"], ids=name)
def test_a_variator_that_has_fit_and_sample_calls_their_overrides(cls):
    own = [m for m in ("fit", "sample") if getattr(cls, m) is not getattr(motk.Variator, m)]
    calls = Counter()
    spied = run_with(variator=make(cls, spying(cls, own, calls)))
    assert_same(spied, run_with(variator=make(cls)))
    assert set(calls) == set(own)


@pytest.mark.parametrize("cls", [motk.Archive, motk.archive.AdaptiveGrid], ids=name)
def test_an_override_of_thin_decides_who_stays(cls):
    class Leftmost(cls):
        def thin(self, F, rng):
            return F[:, 0].argsort()[:3]

    archive = Leftmost(10) if cls is motk.Archive else Leftmost()
    f = np.arange(2.0 * archive.capacity)
    archive.add(motk.Solutions(f[:, None], np.column_stack([f, -f])))
    assert sorted(archive.F[:, 0]) == [0, 1, 2]


@pytest.mark.parametrize("cls", sized_problems(), ids=name)
def test_a_subclass_of_a_compiled_problem_has_its_evaluate_called(cls):
    class Shifted(cls):
        def evaluate(self, x):
            return super().evaluate(x) + 100

    result = run_with(instance(cls, Shifted))
    np.testing.assert_allclose(result.F, instance(cls).evaluate_batch(result.X) + 100)


@pytest.mark.parametrize("hook", ["term", "term_batch", "combine", "combine_batch"])
def test_a_subclass_of_a_compiled_gray_box_problem_has_each_hook_called(hook):
    calls = Counter()
    problem = spying(motk.problems.ZDT1, [hook], calls)(6)
    result = motk.optimize(problem, "mo-rv-gomea", max_evaluations=100, seed=1)
    assert calls[hook]
    np.testing.assert_allclose(result.F, motk.problems.ZDT1(6).evaluate_batch(result.X), atol=1e-12)


class Counted(motk.GrayBoxProblem):
    def __init__(self, n):
        super().__init__(motk.Real([-1] * n, [1] * n), 2, terms=[[i] for i in range(n)], n_sums=2)
        self.n_calls = 0

    def term(self, k, values):
        self.n_calls += 1
        return values[0] ** 2, (values[0] - 1) ** 2


class DonorMixing(motk.Variator):
    """Gene-pool optimal mixing in plain Python."""

    needs_linkage = True

    def begin(self, generation):
        super().begin(generation)
        self.step = 0

    def propose(self, batch):
        rng = self.generation.rng
        for cluster in self.generation.clusters:
            if self.step < len(cluster.linkage):
                variables = cluster.linkage[self.step]
                for member in cluster.members:
                    values = cluster.X[rng.integers(len(cluster.X)), variables]
                    batch.change(member, variables, rng.normal(values, 0.1))
        self.step += 1


def test_a_mixing_variator_in_python_pays_one_term_for_a_change_to_one_variable():
    problem, sizes = Counted(50), []

    class Tallied(DonorMixing):
        def accept(self, batch):
            sizes.append(len(batch))
            return super().accept(batch)

    algorithm = builder_with(variator=Tallied(), linkage=motk.linkage.Univariate()).build()
    result = motk.optimize(
        problem, algorithm, max_evaluations=1000, seed=1, callback=lambda s: s.n_generations == 3
    )
    assert sum(sizes) == 3 * 20 * 50
    assert problem.n_calls == 20 * 50 + sum(sizes)
    assert result.n_evaluations == 20 + sum(sizes) / 50
    np.testing.assert_allclose(result.F, problem.evaluate_batch(result.X))


def test_a_mixing_variator_in_python_improves_the_front_of_a_compiled_problem():
    problem = motk.problems.ZDT1(30)
    parts = {"linkage": motk.linkage.Univariate(), "selector": motk.selection.Truncation()}
    result = run_with(problem, 800, variator=DonorMixing(), **parts)
    assert motk.indicators.igd(result, problem.pareto_front()) < 0.1


def test_a_run_works_on_copies_and_leaves_the_given_part_alone():
    class Remembering(motk.selection.Truncation):
        def __init__(self):
            super().__init__()
            self.sizes = []

        def select(self, solutions, rng):
            self.sizes.append(len(solutions))
            return super().select(solutions, rng)

    part = Remembering()
    assert run_with(problem_for(part), selector=part).n_generations > 1
    assert part.sizes == [] and part.context is None


def test_a_callback_sees_populations_clusters_linkage_and_multipliers_read_only():
    seen = []
    algorithm = motk.Builder("mo-rv-gomea").linkage(motk.linkage.Univariate()).build()
    options = {"max_evaluations": 1500, "seed": 1}
    watched = motk.optimize(motk.problems.ZDT1(6), algorithm, callback=seen.append, **options)
    assert_same(watched, motk.optimize(motk.problems.ZDT1(6), algorithm, **options))
    assert [each.n_generations for each in seen] == list(range(1, len(seen) + 1))
    assert max(len(each.populations) for each in seen) > 1
    for snapshot in seen:
        members = np.concatenate([cluster.members for cluster in snapshot.clusters])
        assert sorted(members) == list(range(len(snapshot.X)))
        for cluster in snapshot.clusters:
            assert [list(each) for each in cluster.linkage] == [[i] for i in range(6)]
            assert cluster.multipliers.shape == (6,)
            arrays = [cluster.X, cluster.F, cluster.members, cluster.multipliers]
            arrays += [snapshot.X, snapshot.F, snapshot.front, snapshot.populations[0].X]
            assert not any(array.flags.writeable for array in arrays)
