"""Spaces and info as trees that a file can hold without pickle, and back."""

from typing import Any

import numpy as np

from motk.core.mixed import Choice, Mixed, Permutation
from motk.core.spaces import Binary, Integer, Real, Space
from motk.core.state import UnstorableError, pack, unpack


def _option(option: Any, label: str) -> Any:
    try:
        return pack(option.item() if isinstance(option, np.generic) else option)
    except (UnstorableError, RecursionError):
        return label


def space_tree(space: Space) -> dict[str, Any]:
    """Describe a space. An option that is no plain data is kept as its label."""
    if isinstance(space, Mixed):
        return {"mixed": [[name, space_tree(part)] for name, part in space.parts.items()]}
    if isinstance(space, Choice):
        return {
            "choice": [_option(*pair) for pair in zip(space.options, space.labels, strict=True)]
        }
    if isinstance(space, Permutation | Binary):
        return {"binary" if isinstance(space, Binary) else "permutation": len(space)}
    bounds = np.array([space.lower, space.upper])
    if not isinstance(space, Real):
        return {"integer": bounds, "scalar": space.scalar}
    tree = {"real": bounds, "scalar": space.scalar, "whole": space.integer}
    if not np.array_equal(space.init, bounds):
        tree["init"] = np.array(space.init)
    return tree if space.plain else tree | {"log": space.log, "step": space.step}


def space_from(tree: dict[str, Any], most: int) -> Space:
    """Return the space that `space_tree` described, which has at most this many variables."""
    if "mixed" in tree:
        parts = {}
        for name, part in tree["mixed"]:
            parts[name] = space_from(part, most)
            most -= len(parts[name])
        return Mixed(parts)
    if "choice" in tree:
        return Choice(unpack(tree["choice"]))
    for key, kind in ("binary", Binary), ("permutation", Permutation):
        if key in tree:
            if tree[key] > most:
                raise ValueError("its space has more variables than X")
            return kind(tree[key])
    bounds = tree["integer" if "integer" in tree else "real"]
    lower, upper = bounds[:, 0] if tree["scalar"] else bounds
    if "integer" in tree:
        return Integer(lower, upper)
    scales = {key: tree[key] for key in ("init", "log", "step") if key in tree}
    return Real(lower, upper, integer=tree["whole"], **scales)


def info_tree(value: Any) -> Any:
    """Describe info, or any part of it, by what JSON can hold."""
    if isinstance(value, np.ndarray | np.generic):
        flat = np.ravel(value)
        items = flat.view(flat.real.dtype) if flat.dtype.kind == "c" else flat
        items = items.astype(float) if items.dtype.kind == "f" else items
        name = "str" if flat.dtype.kind == "U" else flat.dtype.name
        return {"array": items.tolist(), "type": name, "shape": list(value.shape)}
    if isinstance(value, dict):
        return {"dict": {key: info_tree(item) for key, item in value.items()}}
    if isinstance(value, list | tuple):
        trees = [info_tree(item) for item in value]
        return trees if isinstance(value, list) else {"tuple": trees}
    return value


def info_from(tree: Any) -> Any:
    """Return what `info_tree` described."""
    if isinstance(tree, list):
        return [info_from(item) for item in tree]
    if not isinstance(tree, dict):
        return tree
    if "dict" in tree:
        return {key: info_from(item) for key, item in tree["dict"].items()}
    if "tuple" in tree:
        return tuple(info_from(tree["tuple"]))
    dtype = np.dtype(tree["type"])
    if dtype.kind not in "biufcU" or dtype.itemsize > 32:
        raise ValueError(f"info cannot hold an array of {dtype}")
    if dtype.kind == "c":
        array = np.array(tree["array"], float).view(complex).astype(dtype)
    else:
        array = np.array(tree["array"], dtype)
    return array.reshape(tree["shape"])[()]
