"""Imports point down the architecture's list of folders, and private names stay in their module."""

import re
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[2] / "motk"
STRATEGIES = ("variation", "emitters", "selection", "clustering", "registration", "replacement")
LAYERS = [
    {"__main__"},
    {"cli"},
    {"__init__"},
    {"experiments", "testing"},
    {"optimizer"},
    {"adapters"},
    {"builder", "result"},
    {"_assembly", "plot", "choosing"},
    {"presets", "_run", "indicators"},
    {"engine"},
    {"engine.evaluation"},
    set(STRATEGIES),
    {"generation"},
    {"linkage", "archive", "problems"},
    {"_volume"},
    {"core", "_fronts", "_version"},
]
DEPTH = {unit: depth for depth, units in enumerate(LAYERS) for unit in units}
FILES = sorted(path for path in SOURCE.rglob("*.p*") if path.suffix in (".py", ".pyx", ".pxd"))
IMPORT = r"^\s*(?:from (motk\S*) c?import (\([^)]*\)|.*)|c?import (motk\S*))"
# The documented homes of two variators that are built from emitters.
REEXPORTS = {"variation.__init__": {"emitters.local_search", "emitters.portfolio"}}


def module_of(path):
    return ".".join(path.relative_to(SOURCE).with_suffix("").parts)


def code_of(path):
    return re.sub(r'(?s)""".*?"""|#[^\n]*', "", path.read_text(encoding="utf-8"))


def is_module(name):
    stem = SOURCE.joinpath(*name.split("."))
    return stem.is_dir() or any(stem.with_suffix(suffix) in FILES for suffix in (".py", ".pyx"))


def imports(path):
    """Yield each module that the file imports, anywhere, and the name that it takes from it."""
    for package, names, plain in re.findall(IMPORT, code_of(path), re.M):
        module = (package or plain).removeprefix("motk").lstrip(".")
        for name in re.findall(r"\w+", names) or [""]:
            inner = f"{module}.{name}".lstrip(".")
            yield (inner, "") if name and is_module(inner) else (module or "__init__", name)


def unit_of(module):
    return "engine.evaluation" if module.startswith("engine.evaluation") else module.split(".")[0]


@pytest.mark.parametrize("path", FILES, ids=module_of)
def test_imports_point_down(path):
    name = module_of(path)
    own = unit_of(name)
    for module in {module for module, _ in imports(path)} - REEXPORTS.get(name, set()):
        other = unit_of(module)
        if own == other:
            continue
        uses_parts = own in STRATEGIES or own.startswith("engine")
        if uses_parts and other in (*STRATEGIES, "linkage", "archive"):
            assert module == f"{other}.base"
        else:
            assert DEPTH[other] > DEPTH[own], module


@pytest.mark.parametrize("path", FILES, ids=module_of)
def test_no_module_uses_private_names_of_another(path):
    assert not [name for _, name in imports(path) if re.match(r"_[a-zA-Z]", name)]
    code = re.sub(IMPORT, "", code_of(path), flags=re.M)
    used = set(re.findall(r"(?<!\bself)(?<!\bcls)\.(_[a-z]\w*)", code))
    defined = set(re.findall(r"(?:self\.|def |^\s*|[(,] ?)(_[a-z]\w*)", code, re.M))
    foreign = {
        "_asdict",
        "_replace",
        "_exit",
        "_getframe",
        "_client",
        "_cython",
    }  # of Python, Dask and Cython
    assert not used - defined - foreign


def test_every_layer_exists():
    assert {unit_of(module_of(path)) for path in FILES} == set(DEPTH)
