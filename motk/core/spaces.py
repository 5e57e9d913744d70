"""The spaces that variables live in."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from motk.core.checks import whole_number
from motk.core.scales import Scales
from motk.core.types import Flags, Floats
from motk.core.warn import warn

_LARGEST_INTEGER = 2.0**53  # variables are held as doubles, which count exactly up to here


def _frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


def _first(mask: Flags) -> int:
    return int(np.argmax(mask))


def _box(what: str, lower: ArrayLike, upper: ArrayLike, n: int = 0) -> tuple[Floats, Floats]:
    """Return two vectors of one length. A single number stands for all variables."""
    try:
        low, high = np.array(lower, dtype=float), np.array(upper, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{what} must be sequences of numbers: {error}") from None
    shapes = {a.shape for a in (low, high) if a.ndim} | ({(n,)} if n else set()) or {(1,)}
    if len(shapes) != 1 or len(shape := shapes.pop()) != 1 or shape == (0,):
        raise ValueError(
            f"{what} must give one number for each of the {f'{n} ' if n else ''}variables, "
            f"got lower of shape {low.shape} and upper of shape {high.shape}"
        )
    low, high = np.full(shape, low), np.full(shape, high)
    if (bad := np.isnan(low) | np.isnan(high)).any():
        raise ValueError(f"{what} of variable {_first(bad)} are NaN")
    if (bad := low > high).any():
        i = _first(bad)
        raise ValueError(f"{what} of variable {i}: lower {low[i]} exceeds upper {high[i]}")
    return low, high


def _integer_flags(integer: ArrayLike | None, n: int) -> Flags:
    flags = np.zeros(n, dtype=bool)
    indices = np.asarray(() if integer is None else integer)
    if indices.dtype == bool and indices.size:
        return _mask("integer", indices, n)
    if indices.size:
        if indices.ndim != 1 or indices.dtype.kind not in "iu":
            raise ValueError(f"integer must list the indices of variables, got {integer!r}")
        if (bad := (indices < 0) | (indices >= n)).any():
            raise ValueError(f"integer names variable {indices[_first(bad)]}, but there are {n}")
        flags[indices] = True
        if len(indices) == n > flags.sum() and indices.max() <= 1:
            warn(
                f"integer={indices.tolist()} looks like a mask, but numbers are read as indices, "
                f"which makes the variables {flags.nonzero()[0].tolist()} whole. For a mask, "
                "write True and False"
            )
    return flags


def _mask(name: str, value: ArrayLike, n: int) -> Flags:
    flags = np.asarray(value)
    if flags.dtype != bool or flags.shape not in ((), (n,)):
        raise ValueError(
            f"{name} must be True or False, or one of them for each of the {n} variables, "
            f"got {value!r}"
        )
    return np.full(n, flags)


def _steps(step: Any, n: int) -> Floats:
    """Return a step for each variable, and 0 where it has none."""
    given = np.array(step, dtype=object)
    absent = np.equal(given, np.array(None))
    try:
        steps = np.where(absent, 0, given).astype(float)
    except (TypeError, ValueError):
        steps = np.array(np.nan)
    least = 0 if steps.ndim or absent else np.finfo(float).tiny
    if steps.shape not in ((), (n,)) or not (np.isfinite(steps) & (steps >= least)).all():
        raise ValueError(
            f"step must be a positive number, or one or None for each of the {n} variables, "
            f"got {step!r}"
        )
    return np.full(n, steps)


def _is_number(*bounds: ArrayLike) -> bool:
    return not any(np.ndim(bound) for bound in bounds)


class Space:
    """What all spaces share.

    A solution has three forms. The objective gets `x`: an array, a dict or an option. A row of
    `Result.X` holds the same as numbers, with the index of each option. Strategies search the
    `encoded` space, which has logarithms and counts of steps in place of such values.

    Attributes
    ----------
    lower, upper : ndarray
        The inclusive bounds, as read-only floats.
    init : tuple of ndarray
        The box in which first solutions are drawn.
    integer : ndarray
        A flag for each variable: whether it takes whole numbers only.
    discrete : bool
        Whether rows are held as 64-bit integers.
    plain : bool
        Whether the three forms of a solution are the same.
    scalar : bool
        Whether it is one value, and not an array, as a part of `Mixed`.
    """

    discrete = False
    plain = True
    scalar = False
    snaps = False  # whether `snapped` does anything
    _declared: "Space | None" = None

    def __init__(
        self, bounds: tuple[Floats, Floats], init: tuple[Floats, Floats], integer: Flags
    ) -> None:
        self.lower: Floats = _frozen(bounds[0])
        self.upper: Floats = _frozen(bounds[1])
        self.init: tuple[Floats, Floats] = (_frozen(init[0]), _frozen(init[1]))
        self.integer: Flags = _frozen(integer)

    @property
    def n_variables(self) -> int:
        """The number of variables."""
        return len(self.lower)

    @property
    def kinds(self) -> NDArray[np.str_]:
        """For each variable "real", "integer", "category" or "permutation"."""
        return np.where(self.integer, "integer", "real")

    @property
    def unordered(self) -> Flags:
        """A flag for each variable: whether its values are mere labels, without size or order."""
        return np.isin(self.kinds, ("category", "permutation"))

    @property
    def columns(self) -> list[str]:
        """The name of each variable, as tables have it."""
        return [f"x{v}" for v in range(len(self))]

    @property
    def encoded(self) -> "Space":
        """The space that strategies search."""
        return self

    @property
    def declared(self) -> "Space":
        """The problem's own space, of which this may be the `encoded` form."""
        return self if self._declared is None else self._declared

    def __len__(self) -> int:
        return len(self.lower)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} space of {len(self)} variables>"

    def sample(self, n: int, rng: np.random.Generator) -> Floats:
        """Return `n` rows drawn uniformly from the `init` box, as floats."""
        low, high = self.init
        X = rng.random((n, len(self)))
        half_width = high / 2 - low / 2 + self.integer / 2  # the full width may overflow
        X *= half_width
        X += low / 2
        X *= 2
        np.floor(X, out=X, where=self.integer)
        return np.clip(X, low, high, out=X)

    def leaves(self) -> Iterator[tuple[slice, "Space"]]:
        """Yield the spaces that it is made of, none of them `Mixed`, each after its variables."""
        yield slice(0, len(self)), self

    def suits(self, spaces: tuple[type["Space"], ...]) -> bool:
        """Return whether a strategy that declares these `spaces` can search it."""
        return isinstance(self, spaces) or isinstance(self.declared, spaces)

    def encode(self, X: NDArray[Any]) -> Floats:
        """Return the rows of the `encoded` space for these rows of values."""
        return np.array(X, dtype=float)

    def decode(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Return the rows of values for these rows of the `encoded` space, as a new array."""
        return rows.astype(np.int64 if self.discrete else float)

    def snapped(self, rows: Floats) -> Floats:
        """Return encoded rows such that those that stand for one solution are equal.

        Clipping, and the rounding of whole numbers, may still have to follow.
        """
        return rows

    def solutions(self, X: NDArray[Any]) -> list[Any]:
        """Return a new `x` for each row of values."""
        return list(self.batch(X))

    def batch(self, X: NDArray[Any]) -> Any:
        """Return what a vectorised function gets for these rows of values."""
        return X.astype(np.int64 if self.discrete else float)

    def _encoded_as(self, space: "Space") -> "Space":
        space._declared = self
        return space


class Real(Space):
    """Real variables between bounds.

    Parameters
    ----------
    lower, upper : array_like
        A bound for each variable; one of the two may be a single number, and two numbers make
        one variable. Bounds may be infinite, and ``lower == upper`` fixes a variable.
    init : (array_like, array_like), optional
        The box in which first solutions are drawn. Required if a bound is infinite.
    integer : sequence of int or of bool, optional
        The variables that reach the objective only as whole numbers: their indices, or a mask.
    log : bool or sequence of bool
        Whether to search on a logarithmic scale. Such values have twelve significant digits.
    step : float or sequence of float, optional
        Allow only ``lower + k * step``. In a sequence, None leaves a variable continuous.

    Examples
    --------
    >>> Real([0, -np.inf], [1, np.inf], init=([0, -5], [1, 5])).n_variables
    2
    >>> Real(0.25, 1, step=0.25).decode(np.array([2])).tolist()
    [0.75]
    """

    _scales: Scales | None = None

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        init: tuple[ArrayLike, ArrayLike] | None = None,
        integer: ArrayLike | None = None,
        log: bool | ArrayLike = False,
        step: float | Sequence[float | None] | NDArray[Any] | None = None,
    ) -> None:
        low, high = _box("the bounds", lower, upper)
        start, stop = (low.copy(), high.copy()) if init is None else self._init(init, low, high)
        if (bad := np.isinf(start) | np.isinf(stop)).any():
            raise ValueError(
                f"variable {_first(bad)} has an infinite bound, so it needs a finite box to "
                "start in: give init=(lower, upper)"
            )
        flags = _integer_flags(integer, len(low))
        for below, above in ((low, high), (start, stop)):
            np.ceil(below, out=below, where=flags)
            np.floor(above, out=above, where=flags)
            if (bad := below > above).any():
                raise ValueError(f"integer variable {_first(bad)} has no whole number in its range")
        if step is not None or log is not False:
            scales = _scales_of(
                low, high, flags, _mask("log", log, len(low)), _steps(step, len(low))
            )
            high, (start, stop) = scales.inwards(low, high)[1], scales.inwards(start, stop)
            if (bad := start > stop).any():
                raise ValueError(f"init of variable {_first(bad)} lies between two steps")
            if scales.log.any() or scales.step.any():
                self._scales, self.plain, self.snaps = scales, False, bool(scales.log.any())
        super().__init__((low, high), (start, stop), flags)
        self.scalar = _is_number(lower, upper)

    @property
    def log(self) -> Flags:
        """A flag for each variable: whether it is searched on a logarithmic scale."""
        return np.zeros(len(self), bool) if self._scales is None else self._scales.log.copy()

    @property
    def step(self) -> Floats:
        """The step of each variable, or 0."""
        return np.zeros(len(self)) if self._scales is None else self._scales.step.copy()

    @cached_property
    def encoded(self) -> Space:
        """The space that strategies search."""
        if (scales := self._scales) is None:
            return self
        lower, upper, *init = scales.encode(np.array([self.lower, self.upper, *self.init]))
        whole = scales.counted | (self.integer & ~scales.log)
        return self._encoded_as(Real(lower, upper, init=(init[0], init[1]), integer=whole))

    def sample(self, n: int, rng: np.random.Generator) -> Floats:
        """Return `n` rows drawn from the `init` box, uniformly on each variable's scale."""
        return super().sample(n, rng) if self.plain else self.decode(self.encoded.sample(n, rng))

    def encode(self, X: NDArray[Any]) -> Floats:
        """Return the rows of the `encoded` space for these rows of values."""
        return super().encode(X) if self._scales is None else self._scales.encode(X)

    def decode(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Return the rows of values for these rows of the `encoded` space, as a new array."""
        return super().decode(rows) if self._scales is None else self._scales.decode(rows)

    def snapped(self, rows: Floats) -> Floats:
        """Return encoded rows such that those that stand for one solution are equal."""
        inner = self.encoded
        rows = np.clip(np.where(inner.integer, np.rint(rows), rows), inner.lower, inner.upper)
        return self.encode(self.decode(rows))

    @staticmethod
    def _init(init: Any, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        try:
            start, stop = init
        except (TypeError, ValueError):
            raise ValueError(f"init must be a pair (lower, upper), got {init!r}") from None
        start, stop = _box("the init bounds", start, stop, len(low))
        start, stop = np.where(low == high, low, start), np.where(low == high, low, stop)
        if (bad := (start < low) | (stop > high)).any():
            i = _first(bad)
            raise ValueError(
                f"init of variable {i}, [{start[i]}, {stop[i]}], "
                f"is outside its bounds [{low[i]}, {high[i]}]"
            )
        return start, stop


def _scales_of(low: Floats, high: Floats, integer: Flags, log: Flags, step: Floats) -> Scales:
    if (bad := log & (low <= 0)).any():
        i = _first(bad)
        raise ValueError(f"log=True needs a positive lower bound, but variable {i} has {low[i]}")
    if (bad := integer & (step != np.floor(step))).any():
        i = _first(bad)
        raise ValueError(f"integer variable {i} cannot have a step of {step[i]}")
    if (bad := (step > 0) & np.isfinite(high - low) & (high - low >= step * 2.0**50)).any():
        i = _first(bad)
        raise ValueError(f"the step of variable {i}, {step[i]}, is too small for its bounds")
    return Scales(low, high, log, np.where(integer & log & (step == 0), 1.0, step))


class Integer(Space):
    """Whole-number variables, each between its own inclusive bounds.

    Parameters
    ----------
    lower, upper : array_like
        A bound for each variable; one of the two may be a single number, and two numbers make
        one variable.

    Examples
    --------
    >>> Integer([0, -3], [9, 3]).n_variables
    2
    """

    discrete = True

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        low, high = _box("the bounds", lower, upper)
        for bound in (low, high):
            if (bad := (np.abs(bound) >= _LARGEST_INTEGER) | (bound != np.floor(bound))).any():
                i = _first(bad)
                raise ValueError(
                    f"the bounds of variable {i} must be whole numbers below 2**53 in size, "
                    f"got {bound[i]}"
                )
        super().__init__((low, high), (low, high), np.ones(len(low), dtype=bool))
        self.scalar = _is_number(lower, upper)


class Binary(Integer):
    """`n` variables that are 0 or 1.

    Examples
    --------
    >>> Binary(8).n_variables
    8
    """

    def __init__(self, n: int) -> None:
        super().__init__(np.zeros(whole_number("the number of variables", n)), 1)


def categories_of(space: Space, n: int) -> Flags:
    """Return a flag for each of n variables: whether it has over two values, without order."""
    if space.plain:
        return np.zeros(n, bool)
    return np.resize((space.kinds == "category") & (space.upper > 1), n)
