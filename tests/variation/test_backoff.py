import numpy as np
import pytest

import motk
from motk.problems import GenMED
from motk.variation import QuasiNewton
from motk.variation.backoff import Backoff

FRONT = np.array([[0.0, 1.0], [0.5, 0.5], [1.0, 0.0]])


def attempts(outputs, growth=0):
    """Count the attempts in 100,000 evaluations, if each takes 10 and others use the pauses."""
    backoff, count = Backoff(), 0
    for spent in range(0, 100_000, 10):
        if not backoff.pauses(spent, 3 + growth * count):
            backoff.note(np.array(outputs), FRONT)
            count += 1
    return count


@pytest.mark.parametrize("outputs", [[0.5, 0.5], [0.2, 0.8], [0.7, 0.7], [0.5, 0.5, -1]])
def test_attempts_without_progress_grow_rare(outputs):
    assert 64 < attempts(outputs) < 400


@pytest.mark.parametrize("outputs", [[0.49, 0.49], [-0.01, 2], [0.5, 0.5, 1]])
def test_a_lead_a_further_end_or_a_violation_allows_every_attempt(outputs):
    assert attempts(outputs) == 10_000


def test_a_growing_archive_is_progress():
    assert attempts([0.2, 0.8], growth=1) > 3 * attempts([0.2, 0.8])


@pytest.fixture
def pauses(monkeypatch):
    """Make pauses come early, and record each answer."""
    answers, ask = [], Backoff.pauses

    def recorded(*arguments):
        answers.append(ask(*arguments))
        return answers[-1]

    monkeypatch.setattr("motk.variation.backoff._GRACE", 4)
    monkeypatch.setattr(Backoff, "pauses", recorded)
    return answers


def test_descents_alone_do_not_wait_for_others(pauses):
    builder = motk.Builder().variator(QuasiNewton()).archive(motk.archive.AdaptiveGrid(20))
    result = motk.optimize(GenMED(5), builder.population(2).build(), max_evaluations=4000, seed=1)
    assert result.stop_reason == "max_evaluations"
    assert any(pauses)


def test_a_run_resumes_exactly_while_descents_pause(tmp_path, pauses):
    algorithm = motk.Builder("auto").archive(motk.archive.AdaptiveGrid(20)).build()
    whole = motk.optimize(GenMED(5), algorithm, max_evaluations=8000, seed=1)
    pauses.clear()
    for budget in 6000, 8000:
        resumed = motk.optimize(
            GenMED(5), algorithm, max_evaluations=budget, seed=1, checkpoint=tmp_path / "run"
        )
        assert any(pauses)
    assert np.array_equal(resumed.X, whole.X)
