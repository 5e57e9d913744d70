"""What a checkpoint must agree on with the run that opens it."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from motk.core.context import Context
from motk.core.mixed import Choice
from motk.core.spaces import Real, Space
from motk.problems.base import Problem


def _digest(*arrays: NDArray[Any]) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array, dtype="<f8").tobytes())
    return digest.hexdigest()[:16]


def identity(
    problem: Problem, lineage: list[str], context: Context, algorithm: str
) -> dict[str, Any]:
    """Describe a run. The keys are worded to appear in an error."""
    space, terms = context.space, context.terms
    declared = space.declared
    return {
        "problem": lineage,
        "number of variables": len(space),
        "kind of space": "discrete" if space.discrete else "real",
        "bounds (as a digest)": _digest(space.lower, space.upper, space.integer),
        "number of objectives": problem.n_objectives,
        "number of constraints": problem.n_constraints,
        "maximize": list(problem.maximize),
        "partial": terms is not None,
        "terms (as a digest)": None if terms is None else _digest(*terms.flat()),
        "algorithm": algorithm,
        "list of variables": None
        if declared.plain and not declared.snaps
        else _variables(declared),
        "list of equalities": [*map(list, zip(context.equalities, context.tolerances, strict=True))]
        or None,
    }


def _variables(space: Space) -> list[str]:
    """Describe what the encoded bounds leave out."""
    words = []
    for place, leaf in space.leaves():
        word = f"{space.columns[place.start]}: {type(leaf).__name__}"
        if isinstance(leaf, Choice):
            word += f"({', '.join(leaf.labels)})"
        elif isinstance(leaf, Real) and not leaf.plain:
            word += f" with the scales {_digest(leaf.lower, leaf.log, leaf.step)}"
        words.append(word)
    return words


def difference(stored: dict[str, Any], own: dict[str, Any]) -> str | None:
    """Return the first disagreement in words, or None. A subclass may stand in for its base."""
    theirs, ours = stored["problem"], own["problem"]
    if theirs[0] not in ours and ours[0] not in theirs:
        return f"its problem is {theirs[0]}, not {ours[0]}"
    for key, value in own.items():
        if key != "problem" and stored.get(key) != value:
            return f"its {key} is {stored.get(key)}, not {value}"
    return None
