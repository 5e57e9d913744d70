"""What a run returns."""

from __future__ import annotations

import dataclasses
import functools
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np

from motk import choosing, plot
from motk._run import storage
from motk.core import cells, described
from motk.core.criteria import numbered
from motk.core.spaces import Integer, Real, Space

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike, NDArray

__all__ = ["Result"]

_FORMAT_VERSION = 2
_PLAIN_FIELDS: list[tuple[tuple[str, ...], Any]] = [
    (("n_evaluations", "seconds"), int | float),
    (("n_failed", "n_generations", "seed"), int),
    (("stop_reason", "algorithm"), str),
]


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """The best solutions that a run found, and how the run went.

    Attributes
    ----------
    X : ndarray of shape (n, n_variables)
        The non-dominated solutions: int64 in a discrete space, else float64. A `Choice` is the
        index of its option. `solutions` has them as the objective got them.
    F : ndarray of shape (n, n_objectives)
        Their objectives, in the problem's own signs.
    G : ndarray of shape (n, n_constraints)
        Their constraints, each satisfied where it is at most 0, or for an equality near 0.
    feasible : ndarray of bool, shape (n,)
        Whether a row satisfies every constraint.
    n_evaluations : int or float
        Evaluations spent. A float if there were partial evaluations, which cost a fraction.
    n_failed : int
        Evaluations that returned NaN, infinity or None.
    n_generations : int
        Generations completed.
    seconds : float
        Time spent.
    seed : int
        The seed that repeats the run, also if none was given.
    stop_reason : str
        The keyword that stopped the run, such as ``"max_evaluations"``, else a word for the cause.
    history : dict of ndarray
        Records taken along the run, a row for each: ``"n_evaluations"``, ``"n_generations"``,
        ``"seconds"``, ``"front_size"``, ``"igd"`` (NaN if unknown), and ``"front"``, of shape
        (records, 64, n_objectives): a sample of the front at that time, padded with NaN.
    maximize : tuple of bool
        Whether each objective is maximised.
    algorithm : str
        The algorithm that ran.
    info : list of dict
        For each row, the `info` of its `Outcome`, or an empty dict.
    space : Space or None
        The problem's space. None in a file of release 1.0.
    objective_names, constraint_names : tuple of str

    Examples
    --------
    >>> import motk
    >>> result = motk.optimize(motk.problems.ZDT1(5), max_evaluations=2000, seed=1)
    >>> result.X[result.knee()].shape
    (5,)
    """

    X: NDArray[Any]
    F: NDArray[np.float64]
    G: NDArray[np.float64]
    feasible: NDArray[np.bool_]
    n_evaluations: int | float
    n_failed: int
    n_generations: int
    seconds: float
    seed: int
    stop_reason: str
    history: dict[str, NDArray[Any]]
    maximize: tuple[bool, ...]
    algorithm: str
    info: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    space: Space | None = None
    objective_names: tuple[str, ...] = ()
    constraint_names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not any(self.info):
            object.__setattr__(self, "info", [{} for _ in self.X])
        for field, letter, block in ("objective", "f", self.F), ("constraint", "g", self.G):
            names, n = tuple(getattr(self, f"{field}_names")), np.shape(block)[-1]
            object.__setattr__(
                self, f"{field}_names", names if len(names) == n else numbered(letter, n)
            )

    @functools.cached_property
    def solutions(self) -> list[Any]:
        """For each row, `x` as the objective got it: an array, a dict or an option."""
        return list(self.X.copy()) if self.space is None else self.space.solutions(self.X)

    def __repr__(self) -> str:
        spent = f"{self.n_evaluations:,.1f}".removesuffix(".0")
        failed = f" ({self.n_failed:,} failed)" if self.n_failed else ""
        infeasible = len(self.F) - int(np.count_nonzero(self.feasible))
        lines = [
            f"Result: {_counted(len(self.F), 'solution')}"
            + (f" ({infeasible:,} infeasible)" if infeasible else "")
            + f" of {_counted(self.X.shape[1], 'variable')}",
            f"  algorithm    {' '.join(self.algorithm.split())}, seed {self.seed}",
            f"  evaluations  {spent}{failed} in {_counted(self.n_generations, 'generation')}"
            f" and {self.seconds:,.2f} s",
            f"  stopped by   {self.stop_reason}",
        ]
        for j, column in enumerate(self.F.T if len(self.F) else ()):
            sense = " (maximised)" if self.maximize[j] else ""
            lines.append(
                f"  {self.objective_names[j]:<12} {column.min():.6g} to {column.max():.6g}{sense}"
            )
        return "\n".join(lines)

    def knee(self) -> int:
        """Find the knee: where a gain in one objective starts to cost more in the others.

        With each objective scaled to the front's range, this is the solution with the least sum.
        A straight or concave front has no knee, and gives the best solution for equal weights.

        Returns
        -------
        int
            A row of `X` and `F`.
        """
        return choosing.knee(choosing.scaled(self.F, self.maximize))

    def best(self, weights: ArrayLike) -> int:
        """Find the best solution for the given importance of each objective.

        With each objective scaled to the front's range, this is the solution whose largest
        weighted distance to an objective's best value is least (the Chebyshev rule). Unlike a
        weighted sum, it reaches the concave parts of a front.

        Parameters
        ----------
        weights : array_like of shape (n_objectives,)
            Non-negative; only their ratios matter. More weight gives a better value.

        Returns
        -------
        int
            A row of `X` and `F`.
        """
        return choosing.best(choosing.scaled(self.F, self.maximize), weights)

    def spread(self, n: int) -> NDArray[np.intp]:
        """Find `n` solutions that are well spread over the front, its ends included.

        Parameters
        ----------
        n : int
            How many. A smaller front is returned whole, and ``n=1`` gives the knee.

        Returns
        -------
        ndarray of int
            Distinct rows of `X` and `F`, from best to worst in the first objective.
        """
        return choosing.spread(choosing.scaled(self.F, self.maximize), n)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole result to one file, atomically and without pickle.

        Parameters
        ----------
        path : str or path-like
            The exact name of the file; no suffix is added.
        """
        tree = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        tree["space"] = None if self.space is None else described.space_tree(self.space)
        tree["info"] = described.info_tree(self.info if any(self.info) else [])
        storage.write(path, "result", _FORMAT_VERSION, tree)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Result:
        """Read a result that `save` wrote, in this release or an earlier one.

        Parameters
        ----------
        path : str or path-like
            The file.

        Returns
        -------
        Result

        Raises
        ------
        ValueError
            If the file is damaged, is not a result, or comes from a newer format.
        """
        _, tree = storage.read(path, "result", _FORMAT_VERSION)
        try:
            fields = {**tree, "maximize": tuple(tree["maximize"])}
            fields["info"] = described.info_from(tree.get("info", []))
            if tree.get("space") is not None:
                fields["space"] = described.space_from(tree["space"], tree["X"].shape[1])
            result = cls(**fields)
            result._check_types()
            result._check_shapes()
        except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
            raise ValueError(
                f"cannot read {os.fspath(path)} as a motk result: its content is corrupt ({error})"
            ) from None
        return result

    def to_csv(self, path: str | os.PathLike[str] | TextIO) -> None:
        """Write a header and a row for each solution, with numbers that read back exactly.

        The columns are those of `to_frame`, with ``feasible`` as 1 or 0. Text that a spreadsheet
        would take for a formula, a number or a date gets an apostrophe before it.

        Parameters
        ----------
        path : str, path-like or text file
            Where to write.
        """
        if isinstance(path, str | os.PathLike):
            with open(path, "w", encoding="utf-8", newline="") as file:
                self.to_csv(file)
            return
        path.write(",".join(map(cells.quoted, self._header())) + "\n")
        keys = self._info_keys()
        for i, fields in enumerate(cells.variable_fields(self._variables(), self.X)):
            fields += map(repr, self.F[i].tolist() + self.G[i].tolist())
            fields += [str(int(self.feasible[i]))][: self.G.shape[1]]
            fields += [cells.field(self.info[i].get(key)) for key in keys]
            path.write(",".join(fields) + "\n")

    def to_frame(self) -> pandas.DataFrame:
        """Return a table with a row for each solution. It needs pandas.

        The columns are the variables (``width``, ``weights[0]``, or without names ``x0``), the
        objectives, for a problem with constraints those and ``feasible``, and the keys of `info`.
        A key that is also another column's name becomes ``info.key``.

        Returns
        -------
        pandas.DataFrame
        """
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_frame needs pandas: pip install pandas") from error
        arrays = [*cells.variable_columns(self._variables(), self.X), *self.F.T, *self.G.T]
        arrays += [self.feasible][: self.G.shape[1]]
        # Left to itself, pandas would turn the option None among text into NaN.
        columns: list[Any] = [
            pandas.Series(a, dtype=object) if a.dtype == object else a.copy() for a in arrays
        ]
        columns += [pandas.Series([row.get(key) for row in self.info]) for key in self._info_keys()]
        return pandas.DataFrame(dict(zip(self._header(), columns, strict=True)))

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        labels: Sequence[str] | None = None,
        reference: ArrayLike | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the front with `motk.plot.front`, which needs matplotlib.

        Parameters
        ----------
        path : str or path-like, optional
            A file to save the picture to, in the format that its suffix names.
        labels : sequence of str, optional
            The name of each objective. By default, `objective_names`.
        reference : array_like of shape (k, n_objectives), optional
            A known front, drawn in grey.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return plot.front(self, path, labels=labels, reference=reference, ax=ax)

    def _check_types(self) -> None:
        for names, kind in _PLAIN_FIELDS:
            for name in names:
                if not isinstance(getattr(self, name), kind):
                    raise ValueError(f"{name} is {getattr(self, name)!r}")
        if not all(isinstance(each, np.ndarray) for each in self.history.values()):
            raise ValueError("history must hold arrays")
        if not all(isinstance(each, int) for each in self.maximize):
            raise ValueError("maximize must hold flags")

    def _check_shapes(self) -> None:
        n = len(self.X)
        if not (
            self.X.ndim == self.G.ndim == 2
            and len(self.G) == n
            and self.F.shape == (n, len(self.maximize))
            and self.feasible.shape == (n,)
        ):
            raise ValueError("the shapes of X, F, G and feasible disagree")
        if len(self.info) != n or not all(isinstance(row, dict) for row in self.info):
            raise ValueError("info must have a dict for each row")
        if not all(isinstance(name, str) for name in self.objective_names + self.constraint_names):
            raise ValueError("names must be text")
        if (space := self.space) is not None and not space.plain:
            labels = space.unordered
            X, upper = self.X[:, labels], space.upper[labels]
            if not ((X >= 0) & (upper >= X)).all():
                raise ValueError("X holds an option that its space lacks")

    def _variables(self) -> Space:
        """Return the space, or one that lays out a table alike."""
        n = self.X.shape[1]
        if self.space is not None and len(self.space) == n and not self.space.plain:
            return self.space
        return Integer(np.zeros(n), 0) if self.X.dtype.kind in "iu" else Real(np.zeros(n), 0)

    def _info_keys(self) -> list[str]:
        return list(dict.fromkeys(key for row in self.info for key in row))

    def _header(self) -> list[str]:
        outputs = [*self.objective_names, *self.constraint_names]
        names = cells.distinct(self._variables().columns, outputs, ["feasible"][: self.G.shape[1]])
        taken = set(names)
        return cells.distinct(names, [f"info.{k}" if k in taken else k for k in self._info_keys()])


def is_saved_result(given: object) -> bool:
    """Return whether this is the path of a file that `Result.save` may have written."""
    if not isinstance(given, str | os.PathLike):
        return False
    import zipfile

    with open(given, "rb") as file:
        if file.read(2) != b"PK":
            return False
        try:
            return "[Content_Types].xml" not in (names := zipfile.ZipFile(file).namelist()) and (
                "mimetype" not in names  # or else it is a workbook
            )
        except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
            return file.seek(2) > 0 and file.read(2) == b"\3\4"


def _counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"
