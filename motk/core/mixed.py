"""Categories, orders, and spaces made of named parts."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from numbers import Number
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from motk.core.checks import whole_number
from motk.core.spaces import Binary, Integer, Real, Space
from motk.core.types import Floats


def _same(a: Any, b: Any) -> bool:
    try:
        return a is b or bool(np.shape(a) == np.shape(b) and np.all(a == b))
    except (TypeError, ValueError):
        return type(a) is type(b) and isinstance(a, tuple | list) and repr(a) == repr(b)


def _type_of(value: Any) -> type:
    return type(value.item() if isinstance(value, np.generic) else value)


def _label(option: Any) -> str:
    """Return text that is the same in every process."""
    if isinstance(option, str | Number | np.generic):
        return str(option)
    if callable(option) and hasattr(option, "__name__"):
        return str(option.__name__)
    text = " ".join(str(option).split())
    return type(option).__name__ if " at 0x" in text else text


def _labels(options: tuple[Any, ...]) -> tuple[str, ...]:
    """Tell options that read alike, such as 1 and "1", apart by their places."""
    labels: dict[str, int] = {}
    for i in sorted(range(len(options)), key=lambda i: not isinstance(options[i], str)):
        label = _label(options[i])
        while label in labels:
            label += f" #{i}"
        labels[label] = i
    return tuple(sorted(labels, key=labels.__getitem__))


class _Unordered(Space):
    discrete = True

    def suits(self, spaces: tuple[type[Space], ...]) -> bool:
        """Return whether a strategy that declares these `spaces` can search it."""
        return Mixed in spaces or super().suits(spaces)


class Choice(_Unordered):
    """One of several options, which have no order.

    The objective gets the option itself, and `Result.X` holds its index. For values that do have
    an order, such as sizes from a catalogue, an `Integer` that indexes them searches faster.

    Parameters
    ----------
    options : sequence
        Any objects. A saved result keeps None, numbers, text and plain containers of them as
        they are, and anything else as its label.

    Attributes
    ----------
    options : tuple
    labels : tuple of str
        How tables name each.

    Examples
    --------
    >>> Choice(["steel", "brass", None]).labels
    ('steel', 'brass', 'None')
    """

    scalar = True
    plain = False

    def __init__(self, options: Iterable[Any]) -> None:
        if isinstance(options, str | bytes | set | frozenset) or not isinstance(options, Iterable):
            why = (
                ", whose order changes between runs" if isinstance(options, set | frozenset) else ""
            )
            raise TypeError(f"Choice takes a list of options, got {options!r}{why}")
        self.options = tuple(options.tolist() if isinstance(options, np.ndarray) else options)
        if not self.options:
            raise ValueError("Choice needs at least one option")
        self.labels = _labels(self.options)
        for i, (option, label) in enumerate(zip(self.options, self.labels, strict=True)):
            if label != _label(option) and self.index(option) != i:
                raise ValueError(f"Choice has the option {option!r} twice")
        box = np.zeros(1), np.array([len(self.options) - 1.0])
        super().__init__(box, box, np.ones(1, dtype=bool))

    def __repr__(self) -> str:
        return f"Choice({list(self.options)!r})"

    @property
    def kinds(self) -> NDArray[np.str_]:
        """For each variable "real", "integer", "category" or "permutation"."""
        return np.array(["category"])

    def index(self, value: Any) -> int | None:
        """Return the place of an option, or None. One of the same type comes before an equal."""
        for i, option in enumerate(self.options):
            if option is value:
                return i
        equal = [i for i, option in enumerate(self.options) if _same(option, value)]
        exact = [i for i in equal if _type_of(self.options[i]) is _type_of(value)]
        return next(iter(exact + equal), None)

    def solutions(self, X: NDArray[Any]) -> list[Any]:
        """Return a new `x` for each row of values."""
        return [self.options[int(i)] for i in X[:, 0].tolist()]

    def batch(self, X: NDArray[Any]) -> Any:
        """Return an array of options: of objects, unless all are numbers or all are flags."""
        types = {_type_of(option) for option in self.options}
        if types == {bool} or types <= {int, float}:
            return np.array(self.options)[X[:, 0].astype(np.intp)]
        return np.fromiter(self.solutions(X), dtype=object, count=len(X))


class Permutation(_Unordered):
    """An order of `n` items. The objective gets an int64 array that holds each of 0 to n - 1.

    Strategies see the same array. Whatever other numbers they propose are replaced by their ranks.

    Examples
    --------
    >>> sorted(Permutation(4).sample(1, np.random.default_rng(1))[0].tolist())
    [0.0, 1.0, 2.0, 3.0]
    """

    snaps = True

    def __init__(self, n: int) -> None:
        n = whole_number("the number of items", n)
        box = np.zeros(n), np.full(n, n - 1.0)
        super().__init__(box, box, np.ones(n, dtype=bool))

    @property
    def kinds(self) -> NDArray[np.str_]:
        """For each variable "real", "integer", "category" or "permutation"."""
        return np.full(len(self), "permutation")

    def sample(self, n: int, rng: np.random.Generator) -> Floats:
        """Return `n` random orders, as floats."""
        return rng.random((n, len(self))).argsort(axis=1).astype(float)

    def snapped(self, rows: Floats) -> Floats:
        """Return the ranks of the numbers in each row."""
        ranks = np.empty(rows.shape)
        ranks[np.arange(len(rows))[:, None], rows.argsort(kind="stable")] = np.arange(len(self))
        return ranks


class Mixed(Space):
    """Named parts, each any other space. The objective gets a dict.

    A part of one variable that was given as two numbers arrives as a float or an int, a `Choice`
    as its option, and any other as an array. A vectorised function gets a dict of columns.

    Parameters
    ----------
    mapping : dict
        A space for each name.

    Attributes
    ----------
    parts : mapping
        The same, read-only.

    Examples
    --------
    >>> space = Mixed({"teeth": Integer(17, 60), "metal": Choice(["steel", "brass"])})
    >>> space.solutions(np.array([[20, 1]]))
    [{'teeth': 20, 'metal': 'brass'}]
    """

    plain = False

    def __init__(self, mapping: Mapping[str, Space]) -> None:
        if not isinstance(mapping, Mapping) or not mapping:
            raise TypeError(f"Mixed takes a dict with a space for each name, got {mapping!r}")
        for name, part in mapping.items():
            if not isinstance(name, str) or not name.strip():
                raise TypeError(f"the names in Mixed must be text that is not empty, got {name!r}")
            if not isinstance(part, Space):
                raise TypeError(
                    f"{name!r} must be a space such as motk.Real(0, 1) or motk.Choice([...]), "
                    f"got {part!r}"
                )
        self._parts = dict(mapping)
        parts = list(self._parts.values())
        ends = np.cumsum([len(part) for part in parts]).tolist()
        self._places = [slice(end - len(part), end) for part, end in zip(parts, ends, strict=True)]
        low, high, start, stop = np.hstack([[p.lower, p.upper, *p.init] for p in parts])
        super().__init__((low, high), (start, stop), np.concatenate([p.integer for p in parts]))
        self.discrete = all(part.discrete for part in parts)
        self._scaled = [(place, leaf) for place, leaf in self.leaves() if leaf.encoded is not leaf]
        self._uneven = [(place, leaf) for place, leaf in self.leaves() if leaf.snaps]
        self.snaps = bool(self._uneven)
        if len(set(columns := self.columns)) < len(columns):
            twice = next(name for name in columns if columns.count(name) > 1)
            raise ValueError(f"two variables of Mixed are both called {twice!r}")

    def __repr__(self) -> str:
        return f"<Mixed space of {', '.join(self._parts)}>"

    @property
    def parts(self) -> Mapping[str, Space]:
        """A space for each name."""
        return MappingProxyType(self._parts)

    @property
    def kinds(self) -> NDArray[np.str_]:
        """For each variable "real", "integer", "category" or "permutation"."""
        return np.concatenate([part.kinds for part in self._parts.values()])

    @property
    def columns(self) -> list[str]:
        """The name of each variable, as tables have it: ``width``, ``weights[0]``."""
        names: list[str] = []
        for name, part in self._parts.items():
            if isinstance(part, Mixed):
                names += [f"{name}.{inner}" for inner in part.columns]
            else:
                names += [name] if part.scalar else [f"{name}[{i}]" for i in range(len(part))]
        return names

    @cached_property
    def encoded(self) -> Space:
        """The space that strategies search. It is `Mixed` only if no simpler one will do."""
        leaves = [leaf.encoded for _, leaf in self.leaves()]
        if len(leaves) == 1 and isinstance(leaves[0], Permutation):
            return self._encoded_as(Permutation(len(self)))
        whole = Mixed({name: part.encoded for name, part in self._parts.items()})
        if self.unordered.any():
            return self._encoded_as(whole) if self._scaled else self
        if self.discrete and not self.lower.any() and (self.upper == 1).all():
            return self._encoded_as(Binary(len(self)))
        if self.discrete:
            return self._encoded_as(Integer(self.lower, self.upper))
        return self._encoded_as(
            Real(whole.lower, whole.upper, init=whole.init, integer=whole.integer)
        )

    def sample(self, n: int, rng: np.random.Generator) -> Floats:
        """Return `n` random rows, as floats."""
        return np.hstack([part.sample(n, rng) for part in self._parts.values()])

    def leaves(self) -> Iterator[tuple[slice, Space]]:
        """Yield the spaces that it is made of, none of them `Mixed`, each after its variables."""
        for place, part in zip(self._places, self._parts.values(), strict=True):
            for inner, leaf in part.leaves():
                yield slice(place.start + inner.start, place.start + inner.stop), leaf

    def suits(self, spaces: tuple[type[Space], ...]) -> bool:
        """Return whether a strategy with these `spaces` takes `Mixed`, or else each part."""
        wider = (*spaces, Integer) if Real in spaces else spaces
        alone = (
            leaf.suits(wider) and not isinstance(leaf, Permutation) for _, leaf in self.leaves()
        )
        return super().suits(spaces) or all(alone)

    def encode(self, X: NDArray[Any]) -> Floats:
        """Return the rows of the `encoded` space for these rows of values."""
        rows = super().encode(X)
        for place, leaf in self._scaled:
            rows[..., place] = leaf.encode(rows[..., place])
        return rows

    def decode(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Return the rows of values for these rows of the `encoded` space, as a new array."""
        X = super().decode(rows)
        for place, leaf in self._scaled:
            X[..., place] = leaf.decode(X[..., place])
        return X

    def snapped(self, rows: Floats) -> Floats:
        """Return encoded rows such that those that stand for one solution are equal."""
        rows = rows.copy()
        for place, leaf in self._uneven:
            rows[:, place] = leaf.snapped(rows[:, place])
        return rows

    def solutions(self, X: NDArray[Any]) -> list[Any]:
        """Return a new `x` for each row of values."""
        columns = [
            _column(part, X[:, place]).tolist()
            if part.scalar and not isinstance(part, Choice)
            else part.solutions(X[:, place])
            for place, part in zip(self._places, self._parts.values(), strict=True)
        ]
        return [dict(zip(self._parts, row, strict=True)) for row in zip(*columns, strict=True)]

    def batch(self, X: NDArray[Any]) -> Any:
        """Return a dict with an array for each part, whose first axis runs over the rows."""
        places = zip(self._parts.items(), self._places, strict=True)
        return {name: _column(part, X[:, place]) for (name, part), place in places}


def _column(part: Space, X: NDArray[Any]) -> Any:
    if not part.scalar or isinstance(part, Choice):
        return part.batch(X)
    return X[:, 0].astype(np.int64 if part.integer[0] else float)


def misfit(part: Any, space: Space) -> str | None:
    """Return why a strategy cannot search a space, naming a variable if it can, or else None."""
    if space.suits(part.spaces):
        return None
    own, which = space.declared, ""
    if isinstance(own, Mixed):
        pairs = [(name, each) for name, each in own.parts.items() if not each.suits(part.spaces)]
        name, each = max(pairs or own.parts.items(), key=lambda pair: bool(pair[1].unordered.any()))
        which = f", and {name!r} is of the kind {type(each).__name__}"
    kinds = " and ".join(kind.__name__ for kind in part.spaces)
    return (
        f"cannot solve a problem on a {type(own).__name__} space: its {type(part).__name__} works "
        f"on {kinds} spaces only{which}"
    )
