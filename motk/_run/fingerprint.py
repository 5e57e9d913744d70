"""Notices that an objective has been edited, without calling it.

It takes a digest of the user's code that the problem can reach, and of the numbers and text that
this code reads. What changes while the run goes on, such as a counter, is left out.
"""

import dis
import functools
import hashlib
import itertools
import os
import sys
import sysconfig
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

_MOST_OBJECTS, _MOST_ITEMS, _MOST_ELEMENTS, _DEEPEST = 2000, 100, 4096, 8
_PYTHON = "{}.{}".format(*sys.version_info)  # Bytecode differs between versions.
_NEVER_CALLED = ("__init__", "__repr__", "__getstate__", "__setstate__", "pareto_front")
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))

Prints = dict[str, str]


def fingerprint(problem: object) -> Prints:
    """Return a digest for each name."""
    prints: Prints = {}
    seen: set[int] = set()
    queue: list[tuple[str, Any, int]] = [("problem", problem, 0)]
    for name, value, depth in itertools.islice(queue, _MOST_OBJECTS):
        try:
            if (text := _text(value)) is not None:
                prints[name] = _digest(prints.get(name, "") + text)
            elif id(value) not in seen and depth < _DEEPEST:
                seen.add(id(value))
                queue += [(*part, depth + 1) for part in _parts(name, value, depth <= 1)]
        except Exception:  # Users' objects may answer any question with an error.
            continue
    return prints


def edits(stored: Prints, own: Prints) -> list[str]:
    """Return the names of what differs."""
    names = [name for name, digest in stored.items() if own.get(name, digest) != digest]
    return [name.removesuffix(f" in Python {_PYTHON}") for name in names]


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:12]


def _text(value: Any) -> str | None:
    """Return what stands for a value that has no parts. Paths often differ between runs."""
    if isinstance(value, str):
        return "" if os.sep in value or "/" in value else value
    if isinstance(value, int | float | complex | np.generic):
        return str(value)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
        return f"{value.shape}{value.flat[:: 1 + value.size // _MOST_ELEMENTS].tobytes().hex()}"
    if not isinstance(value, types.CodeType):
        return None
    steps = (
        (each.opname, _constant(each.argval) if each.opcode in _NAMING else each.argrepr[:3])
        for each in dis.get_instructions(value)
        if each.opname != "NOP"
    )
    return repr(list(steps))


_NAMING = {*dis.hasconst, *dis.hasname, *dis.haslocal, *dis.hasfree}
_NAMING |= {dis.opmap[name] for name in ("LOAD_SMALL_INT",) if name in dis.opmap}


def _constant(value: Any) -> str:
    if isinstance(value, tuple | frozenset):
        items = [_constant(item) for item in value]
        return repr(items if isinstance(value, tuple) else sorted(items))
    return text if (text := _text(value)) is not None else repr(value)


def _is_users(owner: Any) -> bool:
    """Whether a module, class or function is neither motk's nor a library's."""
    name = owner.__name__ if isinstance(owner, types.ModuleType) else owner.__module__
    if name.partition(".")[0] in {"motk", *sys.stdlib_module_names}:
        return False
    return not (getattr(sys.modules.get(name), "__file__", None) or "").startswith(_LIBRARIES)


def _parts(name: str, value: Any, near: bool) -> Iterator[tuple[str, Any]]:
    """Yield what a value is made of. The problem and its own attributes count wherever defined."""
    if isinstance(value, list | tuple):
        yield from ((f"{name}[{i}]", item) for i, item in enumerate(value[:_MOST_ITEMS]))
    elif isinstance(value, dict):
        items = itertools.islice(value.items(), _MOST_ITEMS)
        yield from ((f"{name}[{k!r}]", item) for k, item in items if isinstance(k, str | int))
    elif isinstance(value, functools.partial):
        yield from ((name, value.func), (f"{name}.args", value.args), (name, value.keywords))
    elif isinstance(value, types.MethodType):
        yield from ((name, value.__func__), (f"{name}.self", value.__self__))
    elif isinstance(value, types.FunctionType):
        if _is_users(value) or (near and not value.__module__.startswith("motk")):
            yield from _function_parts(name, value)
    elif isinstance(value, staticmethod | classmethod | property):
        yield name, value.fget if isinstance(value, property) else value.__func__
    elif isinstance(value, type):
        for kind in filter(_is_users, value.__mro__):
            yield from _attributes(name, vars(kind))
    elif isinstance(value, types.ModuleType):
        return
    elif hasattr(value, "__dict__") and (near or _is_users(type(value))):
        yield from _attributes(name, vars(value))
        yield name, type(value)
    if callable(value) and "__wrapped__" in getattr(value, "__dict__", ()):
        yield name, value.__wrapped__


def _attributes(name: str, attributes: Any) -> Iterator[tuple[str, Any]]:
    for key, item in list(attributes.items()):
        unused = key in _NEVER_CALLED or (key.startswith("__") and key != "__call__")
        if not unused and key not in ("space", "_warned"):
            yield f"{name}.{key}", item


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _function_parts(name: str, function: types.FunctionType) -> Iterator[tuple[str, Any]]:
    code = function.__code__
    yield f"the code of {name} in Python {_PYTHON}", code
    yield f"the defaults of {name}", (function.__defaults__, function.__kwdefaults__)
    yield from zip(code.co_freevars, map(_content, function.__closure__ or ()), strict=True)
    used = list(dict.fromkeys(_names(code)))
    for key in filter(function.__globals__.__contains__, used):
        found = function.__globals__[key]
        if not isinstance(found, types.ModuleType):
            yield key, found
        elif _is_users(found):
            yield from ((f"{key}.{k}", vars(found)[k]) for k in used if k in vars(found))


def _content(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return None
