"""Any two built-in parts either run together, or are refused with both named."""

import numpy as np
import pytest
from builtin_parts import BUILT_IN, ROLE_OF, builder_with, make, name, pairs, problems

import motk
from motk.presets import PRESETS

PROBLEMS = list(problems())


def assert_sound(result, problem):
    assert len(result.F) and result.n_generations
    np.testing.assert_allclose(problem.evaluate_batch(result.X), result.F, rtol=1e-6, atol=1e-9)


def short_run(problem, algorithm):
    return motk.optimize(
        problem, algorithm, max_evaluations=20_000, seed=1, callback=lambda s: s.n_generations > 2
    )


@pytest.mark.parametrize(("first", "second"), pairs(), ids=name)
def test_a_pair_runs_or_is_refused_by_name(first, second):
    parts = {ROLE_OF[cls]: make(cls) for cls in (first, second)}
    try:
        builder = builder_with(**parts)
        algorithms = [builder.build()]
    except ValueError as error:
        assert first.__name__ in str(error) and second.__name__ in str(error)
        return
    if "selector" in parts:
        algorithms.append(builder.selector(parts["selector"], per_cluster=True).build())
    for problem in PROBLEMS:
        unfit = [part for part in parts.values() if not isinstance(problem.space, part.spaces)]
        for algorithm in algorithms:
            if not unfit:
                assert_sound(short_run(problem, algorithm), problem)
                continue
            with pytest.raises(ValueError, match=type(problem.space).__name__) as caught:
                short_run(problem, algorithm)
            assert any(type(part).__name__ in str(caught.value) for part in unfit)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("cls", BUILT_IN, ids=name)
def test_a_part_in_a_preset_runs_or_is_refused_before_any_evaluation(preset, cls):
    refusals = []
    for problem in PROBLEMS[:2]:
        try:
            builder = getattr(motk.Builder(preset), ROLE_OF[cls])(make(cls))
            algorithm = builder.population(24).build()
            motk.Optimizer(problem, algorithm)
        except ValueError as error:
            refusals.append(str(error))
        else:
            assert_sound(short_run(problem, algorithm), problem)
    assert len(refusals) < 2 or any(cls.__name__ in message for message in refusals)
