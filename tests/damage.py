"""Stored files whose checksums hold, but whose content has been changed in one place."""

import math

import numpy as np

from motk._run import journal, storage

ODD = [None, True, -1, 0, 1, 7, 2**31, 2**62, -(2**70), 0.5, math.nan, math.inf, "", "x", [], {}]


def places(node):
    """Yield each container in a tree, with each of its keys."""
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    for key in keys:
        yield node, key
        yield from places(node[key])


def altered_array(array, rng):
    way = rng.integers(7)
    if way < 3 and array.size:
        array, values = array.copy(), [-1, 0, 10**6, 2**31 - 1, -(2**31)]
        values += [math.nan, math.inf, 1e308] * (array.dtype.kind == "f")
        where = slice(None) if way == 0 else rng.integers(array.size)
        array.flat[where] = np.array(values[rng.integers(len(values))]).astype(array.dtype)
        return array
    array = np.atleast_1d(array)
    with np.errstate(invalid="ignore"):
        retyped = array.astype(np.int8 if rng.random() < 0.5 else float)
    forms = array[:-1], array[..., :-1], array[:0], array.ravel(), array[None], retyped
    return [*forms, np.concatenate([array, array])][rng.integers(7)]


def alter(tree, rng):
    """Change one node, and return its key."""
    found = list(places(tree))
    # Each name is as likely as any other, however long the lists below it.
    names = sorted({str(key) for _, key in found})
    name = names[rng.integers(len(names))]
    found = [(parent, key) for parent, key in found if str(key) == name]
    parent, key = found[rng.integers(len(found))]
    node, way = parent[key], rng.random()
    if way < 0.1:
        del parent[key]
    elif way < 0.85 and isinstance(node, np.ndarray):
        parent[key] = altered_array(node, rng)
    elif way < 0.5 and isinstance(node, list):
        parent[key] = [node[:-1], node * 2, node[::-1]][rng.integers(3)]
    else:
        parent[key] = ODD[rng.integers(len(ODD))]
    return key


def damaged(source, target, kind, seed):
    """Write a changed copy, and return the key that was changed."""
    version, tree, tail = storage.read_with_tail(source, kind, 99)
    records = journal.records_in(tail)
    key = alter([tree, records] if records else tree, np.random.default_rng(seed))
    storage.write(target, kind, version, tree)
    with open(target, "ab") as file:
        file.writelines(map(journal.encoded, records))
    return key
