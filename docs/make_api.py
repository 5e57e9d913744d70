"""Writes api.md from the docstrings of the installed motk: python docs/make_api.py"""

import ast
import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import motk
from motk.core.sets import Sets
from motk.core.spaces import Space
from motk.core.strategy import Strategy

PAGE = Path(__file__).with_name("api.md")
INTRODUCTION = """# API reference

`python docs/make_api.py` writes this page from the docstrings. A class also has the methods of
the class that it derives from, which are listed only there.
"""
SHARED_BASES = (Strategy, Space, Sets)
FIELD_SECTIONS = ("Parameters", "Attributes", "Returns", "Raises", "Yields")


def bullets(section: str) -> str:
    """Turn numpydoc's `name : type` entries into a list."""
    lines = []
    for entry in re.split(r"\n(?=\S)", section.strip()):
        head, _, text = entry.partition("\n")
        name, _, kind = head.partition(" : ")
        label = f"`{name}`" + (f" ({kind})" if kind else "")
        lines.append(f"- {label}: {' '.join(text.split())}" if text else f"- {label}")
    return "\n".join(lines)


def markdown(docstring: str | None) -> str:
    summary, *rest = re.split(
        r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(docstring or ""), flags=re.M
    )
    parts = [summary.strip()]
    for title, body in zip(rest[::2], rest[1::2], strict=True):
        if title == "Examples":
            parts.append(f"```pycon\n{body.strip()}\n```")
        else:
            parts += [f"{title}:", bullets(body) if title in FIELD_SECTIONS else body.strip()]
    return "\n\n".join(parts)


def parameters(function: Any) -> str:
    """Return the parameters without annotations, whose text depends on NumPy's version."""
    found = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in found if p.name not in ("self", "cls")]
    return str(inspect.Signature(bare))


def constructor(cls: type[Any]) -> str:
    """A compiled constructor has no signature at run time, so it is read from the stub."""
    for owner in cls.__mro__[:-1]:
        if inspect.isfunction(vars(owner).get("__init__")):
            return parameters(vars(owner)["__init__"])
        file = Path(sys.modules[owner.__module__].__file__ or "")
        stub = file.with_name(file.name.split(".")[0] + ".pyi")
        for node in ast.parse(stub.read_text()).body if stub.exists() else ():
            if isinstance(node, ast.ClassDef) and node.name == owner.__name__:
                for method in node.body:
                    if isinstance(method, ast.FunctionDef) and method.name in (
                        "__init__",
                        "__new__",
                    ):
                        return stub_parameters(method.args)
    return "()"


def stub_parameters(arguments: ast.arguments) -> str:
    del arguments.args[0]
    for node in ast.walk(arguments):
        if isinstance(node, ast.arg):
            node.annotation = None
    return f"({ast.unparse(arguments)})"


def members(cls: type[Any]) -> Iterator[str]:
    for name, member in vars(cls).items():
        if name.startswith("_") or any(hasattr(base, name) for base in cls.__bases__):
            continue
        if inspect.isdatadescriptor(member) and member.__doc__:
            yield f"**`{cls.__name__}.{name}`**: {markdown(member.__doc__)}"
        elif callable(method := getattr(cls, name)) and method.__doc__:
            yield f"**`{cls.__name__}.{name}{parameters(method)}`**: {markdown(method.__doc__)}"


def entry(name: str, value: Any) -> Iterator[str]:
    is_class = inspect.isclass(value)
    call = name + (constructor(value) if is_class else parameters(value))
    yield f"### {name}"
    yield "```py\n" + textwrap.fill(call, 100, subsequent_indent="    ") + "\n```"
    bases = [b for b in value.__mro__[1:] if is_listed(b)] if is_class else []
    yield markdown(value.__doc__)
    if bases:
        yield f"Derives from [{bases[0].__name__}](#{bases[0].__name__.lower()})."
    if is_class:
        yield from members(value)


def exports(module: ModuleType) -> dict[str, Any]:
    return {name: getattr(module, name) for name in module.__all__}


def modules() -> list[ModuleType]:
    return [motk, *(value for value in exports(motk).values() if inspect.ismodule(value))]


def is_listed(cls: type[Any]) -> bool:
    return cls in SHARED_BASES or any(vars(m).get(cls.__name__) is cls for m in modules())


def page() -> str:
    """Return the whole reference."""
    contents, parts = ["| module | names |", "|---|---|"], []
    for module in modules():
        own = {
            name: value
            for name, value in exports(module).items()
            if callable(value) and (module is motk or value is not getattr(motk, name, None))
        }
        links = ", ".join(f"[{name}](#{name.lower()})" for name in own)
        contents.append(f"| `{module.__name__}` | {links} |")
        parts += [f"## {module.__name__}", markdown(module.__doc__)]
        for name, value in own.items():
            parts.extend(entry(name, value))
    parts += ["## Shared bases", "You inherit from these, but never name them."]
    for cls in SHARED_BASES:
        parts += [f"### {cls.__name__}", markdown(cls.__doc__), *members(cls)]
    return "\n\n".join([INTRODUCTION + "\n" + "\n".join(contents), *parts]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
