"""Reads `known`: solutions whose values are trusted."""

import json
import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from motk._run.log import EXTRAS, columns_of
from motk._run.points import points_in
from motk.core.cells import is_missing
from motk.core.rows import as_table, require_within, rows_of
from motk.core.table import Table, read_table
from motk.core.types import Floats
from motk.core.visited import keys_of
from motk.engine.evaluation.record import OK, STATUSES
from motk.engine.search import Search
from motk.problems.base import Caller
from motk.problems.outcome import Info

_Infos = list[Info | None] | None
_FORMS = "a Result, the path of a log, a table, or (X, F) and with constraints (X, F, G)"


@dataclass(frozen=True)
class Known:
    """Distinct encoded rows, what the problem gave for each, and the file that they are from."""

    X: Floats
    outputs: Floats
    infos: _Infos
    path: str | None

    def is_news_to(self, search: Search) -> bool:
        """Return whether the search lacks any of them."""
        seen = np.concatenate([keys_of(search.known.X), keys_of(search.archive.X)])
        return not np.isin(keys_of(self.X), seen).all()

    def give_to(self, search: Search) -> None:
        """Let the search learn those that it lacks."""
        new = ~np.isin(keys_of(self.X), keys_of(search.known.X))
        search.evaluator.infos.add(self.X, self.outputs, self.infos)
        search.learn(search.whole.scored(self.X[new], self.outputs[new]))


def known_of(given: Any, caller: Caller) -> Known | None:
    """Check `known`. Of a repeated solution, the last values that did not fail count."""
    if given is None:
        return None
    space, path = caller.problem.space, None
    if isinstance(given, str | os.PathLike):
        path = os.fspath(given)
        X, outputs, infos = _from_file(read_table(path, columns_of(caller)), caller)
    elif as_table(given, space) is not None:
        X, outputs, infos = _from_table(given, caller)
    else:
        X, outputs, infos = _from_arrays(given, caller)
    require_within(X, space, "known" if path is None else f"{path}: known")
    if not len(X):
        return None
    X = space.snapped(space.encode(X))
    keys, order = keys_of(X).tolist(), np.isfinite(outputs).all(axis=1).argsort(kind="stable")
    rows = sorted({keys[i]: i for i in order.tolist()}.values())
    return Known(X[rows], outputs[rows], infos and [infos[i] for i in rows], path)


def _from_arrays(given: Any, caller: Caller) -> tuple[Floats, Floats, _Infos]:
    problem, infos = caller.problem, None
    if all(hasattr(given, name) for name in "XFG"):
        X, values = rows_of(given, problem.space, "known"), [given.F, given.G]
        infos = list(getattr(given, "info", ())) or None
        _require_names(given, caller)
    elif isinstance(given, tuple | list) and len(given) in (2, 3):
        X, values = rows_of(given[0], problem.space, "known"), list(given[1:])
    else:
        raise TypeError(f"known must be {_FORMS}, got {type(given).__name__}. For X alone, use x0")
    if len(values) == 2 and (values[1] is None or not np.size(values[1])):
        values.pop()
    if not len(X):
        return X, X, None
    if (len(values) == 2) != bool(problem.n_constraints):
        has = "has" if len(values) == 2 else "lacks"
        raise ValueError(f"known {has} G, and the problem has {problem.n_constraints} constraints")
    outputs = caller.read(tuple(values) if len(values) == 2 else values[0], len(X), "known")[0]
    return X, outputs, infos


def _require_names(result: Any, caller: Caller) -> None:
    for field in "objective_names", "constraint_names":
        theirs, ours = getattr(result, field, ()), getattr(caller.criteria, field)
        if theirs != ours and set(theirs) == set(ours):
            raise ValueError(f"known has the {field} {theirs}, and the problem has {ours}")


def _from_table(given: Any, caller: Caller) -> tuple[Floats, Floats, _Infos]:
    """Read a pandas table, a dict of columns, or a list of dicts."""
    problem, names = caller.problem, columns_of(caller)
    table = dict(as_table(given, problem.space) or {})
    wanted = names[len(problem.space) : -len(EXTRAS)]
    if missing := [name for name in wanted if name not in table]:
        raise ValueError(f"known lacks the column {missing[0]!r}. It has {list(table)}")
    values = list(zip(*(table.pop(name) for name in wanted), strict=True))
    m, extras = problem.n_objectives, [table.pop(name, None) for name in names[-len(EXTRAS) :]]
    pair = [row[:m] for row in values], [row[m:] for row in values]
    X = rows_of(table, problem.space, "known")
    if not len(X):
        return X, X, None
    outputs = caller.read(pair if problem.n_constraints else pair[0], len(X), "known")[0]
    return X, _trusted(outputs, extras[0], m), _infos(extras[-1])


def _from_file(table: Table, caller: Caller) -> tuple[Floats, Floats, _Infos]:
    problem, names = caller.problem, columns_of(caller)
    if table.header is None and table.width != len(names) - len(EXTRAS):
        raise ValueError(
            f"{table.name} has no header, so it needs {len(names) - len(EXTRAS)} columns: the "
            f"variables, the objectives and any constraints. It has {table.width}"
        )
    status, info = (table.find(name) for name in (names[-len(EXTRAS)], names[-1]))
    if status is not None and table.is_cut_short and table.texts(status)[-1] not in STATUSES:
        table.drop_last()
    columns = table.locate(names[: -len(EXTRAS)])
    X = points_in(table, problem.space, columns[: len(problem.space)])
    outputs = table.numbers(columns[len(problem.space) :], missing=True)
    statuses = None if status is None else table.texts(status)
    infos = None if info is None else _infos(table.texts(info))
    return X, _trusted(outputs, statuses, problem.n_objectives), infos


def _trusted(outputs: Floats, statuses: Any, m: int) -> Floats:
    """A status of the log's other than "ok" marks a failure, whatever numbers stand beside it."""
    if statuses is not None:
        failed = [str(each).strip().lower() in set(STATUSES) - {OK} for each in statuses]
        outputs[np.array(failed, bool), :m] = np.nan
    return outputs


def _infos(texts: Any) -> _Infos:
    return None if texts is None else [_info(text) for text in texts]


def _info(text: Any) -> Info | None:
    try:
        found = None if is_missing(text) or not text else json.loads(text)
    except (TypeError, ValueError, RecursionError):
        return None
    return found if isinstance(found, dict) else None
