"""A variator can ask for single terms, and pays for them as within a trial."""

import numpy as np
import pytest
from cases import Chain

import motk


class Asking(motk.Variator):
    """Asks for all terms of a random solution, which it then proposes."""

    linkage_kinds = ()

    def begin(self, generation):
        super().begin(generation)
        self.x, self.answers, self.done = self.context.space.sample(1, generation.rng), [], False

    def propose(self, batch):
        terms = self.generation.terms
        if not self.answers:
            for k, variables in enumerate(self.context.terms):
                self.answers.append(terms.request([k], self.x[:, variables]))
        elif not self.done:
            self.done = True
            batch.add(self.x)

    def accept(self, batch):
        sums = np.sum(self.answers, axis=0)
        np.testing.assert_allclose(self.generation.terms.combine(sums), batch.F)
        return super().accept(batch)


def alone(variator):
    return motk.Builder().variator(variator).population(1).build()


@pytest.mark.parametrize(
    "problem",
    [Chain(motk.Real([-1] * 6, 2)), motk.problems.ZDT1(6), motk.problems.TrapInverseTrap(10)],
    ids=repr,
)
def test_all_terms_give_the_objectives_and_cost_one_evaluation(problem):
    result = motk.optimize(problem, alone(Asking()), max_evaluations=21, seed=1)
    assert (result.n_evaluations, result.n_generations) == (21, 10)


def test_an_empty_request_is_free_and_lets_the_run_stop():
    class Thinking(Asking):
        def propose(self, batch):
            assert self.generation.terms.spent == 1
            self.generation.terms.request([], np.empty((0, 2)))

    result = motk.optimize(Chain(motk.Real([-1] * 3, 2)), alone(Thinking()), max_seconds=0.05)
    assert (result.stop_reason, result.n_evaluations) == ("max_seconds", 1)


def test_a_request_stops_at_the_budget_and_resumes_without_repeats(tmp_path):
    problem, path = Chain(motk.Real([-1] * 11, 2)), tmp_path / "run"
    for budget in 1.35, 3.5, 9:
        run = motk.optimize(
            problem, alone(Asking()), max_evaluations=budget, seed=1, checkpoint=path
        )
        assert problem.n_terms == int(10 * budget) == round(10 * run.n_evaluations)
    unbroken = motk.optimize(problem, alone(Asking()), max_evaluations=9, seed=1)
    np.testing.assert_array_equal(run.X, unbroken.X)


@pytest.mark.parametrize(
    ("k", "values", "adds", "message"),
    [
        ([0], [[0.0]], False, "terms of one size"),
        ([0, 1], [[0.0, 0.0]], False, "a row of values for each"),
        ([9], [[0.0, 0.0]], False, "Terms.request's terms"),
        ([0], [[0.0, 0.0]], True, "either add trials or request terms"),
    ],
)
def test_a_bad_request_is_refused(k, values, adds, message):
    class Bad(Asking):
        def propose(self, batch):
            self.generation.terms.request(k, values)
            batch.add(self.x[: int(adds)])

    with pytest.raises((ValueError, RuntimeError), match=message):
        motk.optimize(Chain(motk.Real([-1] * 3, 2)), alone(Bad()), max_evaluations=9)
