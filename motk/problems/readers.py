"""Readers of instance files and reference fronts.

All of them accept UTF-8, UTF-16 and code pages, with or without a byte-order mark, any line
endings, tabs, blank lines and comments (from ``#`` or ``//``, or lines that start with ``%``). A
file that is short, inconsistent or absurdly large raises a ValueError with its name and line.
"""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING

import numpy as np

from motk.core.table import read_table
from motk.core.text import NUMBER
from motk.problems._text import NumberFile, open_numbers

if TYPE_CHECKING:
    from numpy.typing import NDArray

    _Knapsack = tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]

__all__ = ["read_front", "read_knapsack", "read_maxcut"]


def read_maxcut(
    *paths: str | os.PathLike[str],
) -> tuple[int, NDArray[np.int64], NDArray[np.float64]]:
    """Read a weighted graph for each objective of a MAXCUT problem.

    A file has a line ``vertices edges``, then a line ``i j weight`` for each edge, with vertices
    counted from 1.

    Parameters
    ----------
    *paths : str or path-like
        A file for each objective. They must agree on the number of vertices.

    Returns
    -------
    n_vertices : int
        The number of vertices.
    edges : ndarray of int64, shape (n_edges, 2)
        Every edge of any file, sorted. Vertices are counted from 0, and the lower comes first.
    weights : ndarray of shape (n_edges, n_files)
        The weight of each edge in each file; 0 where a file lacks the edge.
    """
    if not paths:
        raise ValueError("expected a MAXCUT file for each objective, got none")
    n_vertices = 0
    graphs: list[dict[tuple[int, int], float]] = []
    for path in paths:
        with open_numbers(path) as file:
            n, n_edges = _graph_size(file)
            if graphs and n != n_vertices:
                raise file.error(f"{n} vertices, but {os.fspath(paths[0])} has {n_vertices}")
            n_vertices = n
            graphs.append(_graph_edges(file, n, n_edges))
    edges = sorted(set().union(*graphs))
    weights = np.array([[graph.get(edge, 0.0) for graph in graphs] for edge in edges])
    return n_vertices, np.array(edges, np.int64).reshape(-1, 2), weights.reshape(-1, len(graphs))


def read_knapsack(
    path: str | os.PathLike[str],
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
    """Read a multi-objective knapsack instance, in either of two formats.

    - Zitzler and Thiele's instances, compactly: a line ``knapsacks items``, then for each knapsack
      its capacity and, for each item, its number (from 1), weight and profit. Each knapsack is
      both an objective and a constraint.
    - vOptLib's: the numbers of items, objectives and constraints (which is 1), then the profits
      of each objective, the weights, and the capacity.

    Parameters
    ----------
    path : str or path-like
        The file. Its content tells the format.

    Returns
    -------
    profits : ndarray of shape (n_objectives, n_items)
        To be maximised: ``profits @ x``.
    weights : ndarray of shape (n_constraints, n_items)
        A choice of items is feasible if ``weights @ x <= capacities``.
    capacities : ndarray of shape (n_constraints,)
        The capacity of each knapsack.
    """
    with open_numbers(path) as file:
        instance = _zitzler_thiele(file) if _is_zitzler_thiele(file) else _voptlib(file)
        if file.peek(1):
            extra = file.word("its end")
            raise file.error(
                f"expected the end of the file after the last item, got {extra[:30]!r}"
            )
    return instance


def read_front(
    path: str | os.PathLike[str], n_objectives: int | None = None
) -> NDArray[np.float64]:
    """Read a front: a table with a row for each point, optionally after a line with their count.

    Parameters
    ----------
    path : str or path-like
        The file. Of a table with a header, the columns ``f0, f1, ...`` are taken, or else those of
        numbers that are neither variables nor constraints.
    n_objectives : int, optional
        How many there are, which helps to find them among other columns.

    Returns
    -------
    ndarray of shape (n_points, n_objectives)
        The points, in the file's order and signs.
    """
    table = read_table(path, is_plausible=_fits_the_front)
    if not len(table):
        raise ValueError(f"{table.name}, line 1: the file holds no points")
    named = [
        int(key[1:]) for key in map(str.lower, table.header or ()) if re.fullmatch(r"f\d+", key)
    ]
    if n_objectives is None and len(named) > 1:
        n_objectives = len(named) if max(named) < len(named) or min(named) else max(named) + 1
    m = n_objectives or len(named) + len(table.candidates())
    if m < 2:
        raise ValueError(f"{table.name}, line {table.line_of(0)}: expected at least 2 objectives")
    points = table.numbers(table.locate([f"f{j}" for j in range(m)]))
    counts = [cells[0] for _, cells in table.titles[-1:] if not any(cells[1:])]
    if counts and NUMBER.fullmatch(counts[0]) and (declared := float(counts[0])) != len(points):
        line = table.line_of(int(np.clip(declared, 0, len(points) - 1)))
        raise ValueError(
            f"{table.name}, line {line}: the file has {len(points):,} points, but declares "
            f"{declared:,.0f}"
        )
    return points


def _fits_the_front(point: NDArray[np.float64], others: NDArray[np.float64]) -> bool:
    """Whether it is unlike the others, and neither dominates nor is dominated by any."""
    return not ((point <= others).all(axis=1) | (point >= others).all(axis=1)).any()


def _graph_size(file: NumberFile) -> tuple[int, int]:
    words = next(file.rows(), [])
    if len(words) != 2:
        found = repr(" ".join(words)[:40]) if words else "an empty file"
        raise file.error(f"expected the numbers of vertices and edges, got {found}")
    n = file.count(words[0], "the number of vertices")
    n_edges = file.count(words[1], "the number of edges", least=0)
    if n_edges > n * (n - 1) // 2:
        raise file.error(f"{n:,} vertices cannot have {n_edges:,} edges")
    return n, n_edges


def _graph_edges(file: NumberFile, n: int, n_edges: int) -> dict[tuple[int, int], float]:
    graph: dict[tuple[int, int], float] = {}
    for words in file.rows():
        if len(graph) == n_edges:
            raise file.error(f"more edges than the {n_edges:,} that the file declares")
        if len(words) != 3:
            raise file.error(f"expected two vertices and a weight, got {' '.join(words)[:40]!r}")
        i, j = sorted(file.count(word, "a vertex", most=n) for word in words[:2])
        if i == j:
            raise file.error(f"the edge joins vertex {i} to itself")
        if (i - 1, j - 1) in graph:
            raise file.error(f"the edge between vertices {i} and {j} is listed twice")
        graph[i - 1, j - 1] = file.number(words[2], "the weight")
    if len(graph) < n_edges:
        raise file.error(f"the file ends after {len(graph):,} of its {n_edges:,} edges")
    return graph


def _is_zitzler_thiele(file: NumberFile) -> bool:
    """Recognise the format by its first line, or else by the numbers of its first two items."""
    ahead = file.peek(7)
    if sum(line == ahead[0][0] for line, _ in ahead) == 2:
        return True
    words = [word for _, word in ahead]
    if len(words) < 7 or not (words[0].isdecimal() and words[1].isdecimal()):
        return False
    return float(words[0]) < float(words[1]) and (words[3], words[6]) == ("1", "2")


def _zitzler_thiele(file: NumberFile) -> _Knapsack:
    n_knapsacks = _count(file, "the number of knapsacks")
    n_items = _count(file, "the number of items")
    profits, weights, capacities = [], [], []
    for k in range(1, n_knapsacks + 1):
        capacities.append(_amount(file, f"the capacity of knapsack {k}"))
        for i in range(1, n_items + 1):
            item = f"item {i} of {n_items} in knapsack {k}"
            word = file.word(item)
            if file.number(word, item) != i:
                raise file.error(f"expected {item}, got the item number {word}")
            weights.append(_amount(file, f"the weight of {item}"))
            profits.append(_number(file, f"the profit of {item}"))
    shape = n_knapsacks, n_items
    return np.reshape(profits, shape), np.reshape(weights, shape), np.array(capacities)


def _voptlib(file: NumberFile) -> _Knapsack:
    n_items = _count(file, "the number of items")
    n_objectives = _count(file, "the number of objectives")
    if (n_constraints := _count(file, "the number of constraints")) != 1:
        raise file.error(f"expected 1 constraint in vOptLib's format, got {n_constraints}")
    items = range(1, n_items + 1)
    profits = [
        [_number(file, f"profit {i} of {n_items} in objective {k}") for i in items]
        for k in range(1, n_objectives + 1)
    ]
    weights = [_amount(file, f"weight {i} of {n_items}") for i in items]
    return np.array(profits), np.array([weights]), np.array([_amount(file, "the capacity")])


def _count(file: NumberFile, what: str) -> int:
    return file.count(file.word(what), what)


def _number(file: NumberFile, what: str) -> float:
    return file.number(file.word(what), what)


def _amount(file: NumberFile, what: str) -> float:
    value = _number(file, what)
    if value < 0:
        raise file.error(f"{what} must not be negative, got {value:g}")
    return value
