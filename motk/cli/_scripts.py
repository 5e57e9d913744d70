"""Takes problems and algorithms from the user's Python files, named as ``file.py:name``."""

import inspect
import os
import sys
import types
from typing import Any

MODULE = "motk_script"


def names_script(word: str) -> bool:
    """Return whether a word has the form ``file.py`` or ``file.py:name``."""
    return word.endswith(".py") or word.rpartition(":")[0].endswith(".py")


class Scripts:
    """Runs each file once, however many objects are taken from it."""

    def __init__(self) -> None:
        self._modules: dict[str, types.ModuleType] = {}

    def take(self, word: str, default: str) -> Any:
        """Return the named object, or what it makes if it is called without arguments."""
        path, _, name = (word, "", "") if word.endswith(".py") else word.rpartition(":")
        name, key = name or default, os.path.abspath(path)
        if key not in self._modules:
            self._modules[key] = _run(path)
        if not hasattr(self._modules[key], name):
            raise ValueError(f"{path} defines no {name!r}; name the {default} as {path}:NAME")
        found = getattr(self._modules[key], name)
        return found() if _is_factory(found) else found


def _run(path: str) -> types.ModuleType:
    module = types.ModuleType(MODULE)
    module.__file__ = os.path.abspath(path)
    with open(path, "rb") as file:
        code = compile(file.read(), path, "exec", dont_inherit=True)
    sys.path.insert(0, os.path.dirname(module.__file__))  # As when Python runs the file.
    # Dataclasses look their module up while it runs. Afterwards it must not be found, so that
    # workers receive its functions by value.
    sys.modules[MODULE] = module
    try:
        exec(code, vars(module))
    finally:
        del sys.modules[MODULE]
    return module


def _is_factory(obj: Any) -> bool:
    if not (inspect.isclass(obj) or inspect.isfunction(obj)):
        return False
    try:
        inspect.signature(obj).bind()
    except (TypeError, ValueError):
        return False
    return True
