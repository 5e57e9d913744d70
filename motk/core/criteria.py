"""The names of a problem's objectives and constraints, and when a constraint is met."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from motk.core.checks import real_number
from motk.core.spaces import Space
from motk.core.types import Flags, Floats

# A solution without objectives can still have a violation, which guides the search. That is scaled
# so that it ranks behind every solution with objectives, and a failed precheck behind those.
BLIND = 1e160  # the least of such violations, which `write_scores` in evaluator.pxd keeps to


def unchecked(violations: Floats) -> Floats:
    """Return the violations of solutions that failed the precheck by so much."""
    return np.where(np.isinf(violations), np.inf, 1e270 * np.clip(violations, 1e-29, 1e29))


@dataclass(frozen=True)
class Criteria:
    """`equalities` are indices of constraints, each with its entry in `tolerances`."""

    objective_names: tuple[str, ...]
    constraint_names: tuple[str, ...]
    equalities: tuple[int, ...] = ()
    tolerances: tuple[float, ...] = ()

    def excess(self, G: Floats) -> Floats:
        """Return constraint values that are at most 0 where met, those of equalities too."""
        excess, columns = np.array(G, dtype=float), list(self.equalities)
        excess[..., columns] = np.abs(excess[..., columns]) - self.tolerances
        return excess

    def feasible(self, G: Floats) -> Flags:
        """Return whether each row meets every constraint."""
        return np.asarray(np.all(self.excess(G) <= 0, axis=-1))


def numbered(letter: str, n: int) -> tuple[str, ...]:
    """Return the names that are used where none were given."""
    return tuple(f"{letter}{j}" for j in range(n))


def _listed(value: Any) -> list[Any]:
    return list(value) if np.iterable(value) and not isinstance(value, str) else [value]


def _names(keyword: str, given: Any, n: int, letter: str) -> tuple[str, ...]:
    if given is None:
        return numbered(letter, n)
    names = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if isinstance(given, set) or not all(isinstance(name, str) and name.strip() for name in names):
        raise TypeError(f"{keyword} must be a list of names, got {given!r}")
    if len(names) != n:
        raise ValueError(f"{keyword} must have {n} names, got {len(names)}: {given!r}")
    return tuple(map(str, names))


def _equalities(given: Any, names: Sequence[str]) -> tuple[int, ...]:
    items = [] if given is None else _listed(given)
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        if len(items) != len(names):
            raise ValueError(f"equalities has {len(items)} flags for {len(names)} constraints")
        return tuple(np.flatnonzero(items).tolist())
    found = [
        names.index(item) if isinstance(item, str) and item in names else item for item in items
    ]
    for item in found:
        if not isinstance(item, Integral) or int(item) not in range(len(names)):
            raise ValueError(
                f"equalities must list indices or names of the {len(names)} constraints that "
                f"n_constraints counts, got {item!r}"
            )
    if len(set(found)) < len(found):
        raise ValueError(
            f"equalities lists a constraint twice: {given!r}. For a mask, write True and False"
        )
    return tuple(map(int, found))


def criteria_of(
    space: Space,
    sizes: tuple[int, int],
    names: tuple[Any, Any],
    equalities: Any,
    tolerance: Any,
) -> Criteria:
    """Check a problem's arguments. The pairs are for objectives and for constraints."""
    objectives = _names("objective_names", names[0], sizes[0], "f")
    constraints = _names("constraint_names", names[1], sizes[1], "g")
    given = [*objectives * (names[0] is not None), *constraints * (names[1] is not None)]
    taken = set(space.columns if given else ())
    for name in given:
        if name in taken:
            raise ValueError(f"{name!r} names two of the variables, objectives and constraints")
        taken.add(name)
    indices = _equalities(equalities, constraints)
    tolerances = [real_number("tolerance", each, 0, 1e300) for each in _listed(tolerance)]
    if np.ndim(tolerance) == 0:
        tolerances *= len(indices)
    if len(tolerances) != len(indices):
        raise ValueError(f"tolerance has {len(tolerances)} numbers for {len(indices)} equalities")
    return Criteria(objectives, constraints, indices, tuple(tolerances))
