"""The spaces that variables live in."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from motk.core.checks import whole_number
from motk.core.types import Flags, Floats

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
    shapes = {a.shape for a in (low, high) if a.ndim} | ({(n,)} if n else set())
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
    if indices.size:
        if indices.ndim != 1 or indices.dtype.kind not in "iu":
            raise ValueError(f"integer must list the indices of variables, got {integer!r}")
        if (bad := (indices < 0) | (indices >= n)).any():
            raise ValueError(f"integer names variable {indices[_first(bad)]}, but there are {n}")
        flags[indices] = True
    return flags


class Space:
    """What `Real`, `Integer` and `Binary` share.

    Attributes
    ----------
    lower, upper : ndarray
        The inclusive bounds, as read-only floats.
    init : tuple of ndarray
        The box in which first solutions are drawn.
    integer : ndarray
        A flag for each variable: whether it takes whole numbers only.
    discrete : bool
        Whether solutions reach the objective as 64-bit integers.
    """

    discrete = False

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


class Real(Space):
    """Real variables between bounds.

    Parameters
    ----------
    lower, upper : array_like
        A bound for each variable; one of the two may be a single number. Bounds may be
        infinite, and ``lower == upper`` fixes a variable.
    init : (array_like, array_like), optional
        The box in which first solutions are drawn. Required if a bound is infinite.
    integer : sequence of int, optional
        The indices of variables that reach the objective only as whole numbers.

    Examples
    --------
    >>> Real([0, -np.inf], [1, np.inf], init=([0, -5], [1, 5])).n_variables
    2
    """

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        init: tuple[ArrayLike, ArrayLike] | None = None,
        integer: ArrayLike | None = None,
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
        super().__init__((low, high), (start, stop), flags)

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


class Integer(Space):
    """Whole-number variables, each between its own inclusive bounds.

    Parameters
    ----------
    lower, upper : array_like
        A bound for each variable; one of the two may be a single number.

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


class Binary(Integer):
    """`n` variables that are 0 or 1.

    Examples
    --------
    >>> Binary(8).n_variables
    8
    """

    def __init__(self, n: int) -> None:
        super().__init__(np.zeros(whole_number("the number of variables", n)), 1)
