"""``motk list``."""

import argparse
import inspect
from collections.abc import Iterator

import motk
from motk.cli import _problems
from motk.core.strategy import Strategy
from motk.engine.parts import ROLES
from motk.presets import PRESETS

SUMMARY = "show the presets, the built-in problems and the strategies"

_TOPICS = ("presets", "problems", "strategies")
_MODULES = (
    motk.selection,
    motk.clustering,
    motk.registration,
    motk.linkage,
    motk.variation,
    motk.replacement,
    motk.archive,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("topic", nargs="?", choices=_TOPICS, help="show only these")


def run(options: argparse.Namespace) -> None:
    """Print a table for each topic."""
    tables = [
        _table(title, entries)
        for topic, title, entries in _sections()
        if options.topic in (None, topic)
    ]
    print("\n\n".join(tables))


def _sections() -> Iterator[tuple[str, str, dict[str, object]]]:
    yield "presets", "Presets (--algorithm)", dict(sorted(PRESETS.items()))
    problems = {
        f"{name} {_problems.FILES.get(name, '')}": kind
        for name, kind in _problems.built_in().items()
    }
    yield "problems", "Problems", problems
    for (role, base), module in zip(ROLES.items(), _MODULES, strict=True):
        exported = {name: getattr(module, name) for name in module.__all__}
        entries = {name: kind for name, kind in exported.items() if _implements(kind, base)}
        yield "strategies", f"Strategies in {module.__name__}, for Builder.{role}", entries


def _implements(kind: object, base: type[Strategy]) -> bool:
    return isinstance(kind, type) and issubclass(kind, base) and kind is not base


def _table(title: str, entries: dict[str, object]) -> str:
    width = max([22, *map(len, entries)])
    rows = [f"  {name:<{width}}  {_first_line(entry)}".rstrip() for name, entry in entries.items()]
    return "\n".join([title, *rows])


def _first_line(entry: object) -> str:
    return " ".join((inspect.getdoc(entry) or "").partition("\n\n")[0].split())
