"""motk's default, and the variants of it that lack one part."""

import warnings
from functools import partial

import motk
from motk.emitters import default_emitters

from .cases import Problem
from .runs import Contestant


def _label(emitter: motk.emitters.Emitter) -> str:
    name = type(emitter).__name__
    return f"{name}-{emitter.kind}" if isinstance(emitter, motk.emitters.FrontStep) else name


def optimise(without: str | None, problem: Problem, budget: int, seed: int) -> motk.Result:
    """Run "auto", or "auto" without the emitters of this label."""
    builder = motk.Builder("auto")
    if without is not None:
        kept = [emitter for emitter in default_emitters() if _label(emitter) != without]
        builder.variator(motk.variation.Portfolio(kept))
    stated = motk.FunctionProblem(
        problem.evaluate if problem.n_constraints else lambda X: problem.evaluate(X)[0],
        motk.Real(problem.lower, problem.upper),
        problem.n_objectives,
        n_constraints=problem.n_constraints,
        vectorized=True,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a truss without bars has infinite stress
        return motk.optimize(
            stated, builder.build(), max_evaluations=budget, seed=seed, progress=False
        )


AUTO = "auto"
# "whole" is "auto" again, under a name of its own because the ablation's runs are shorter.
VARIANTS: dict[str, Contestant] = dict.fromkeys([AUTO, "whole"], partial(optimise, None)) | {
    f"without-{label}": partial(optimise, label) for label in map(_label, default_emitters())
}
