"""What the installed package ships."""

import ast
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import motk

SOURCE = Path(__file__).parents[2] / "motk"
INSTALLED = Path(motk.__file__).parent


def files(folder, pattern):
    return {path.relative_to(folder) for path in folder.rglob(pattern)}


@pytest.mark.parametrize("pattern", ["*.py", "*.pxd", "*.pxi", "*.h", "*.pyi", "py.typed"])
def test_the_package_ships_these_files(pattern):
    assert files(SOURCE, pattern) <= files(INSTALLED, pattern)


def test_each_compiled_module_has_a_stub():
    assert {path.with_suffix(".pyi") for path in files(SOURCE, "*.pyx")} == files(SOURCE, "*.pyi")


def test_the_oldest_environment_pins_each_declared_minimum():
    settings = tomllib.loads((SOURCE.parent / "pyproject.toml").read_text())
    extras = settings["project"]["optional-dependencies"].values()
    declared = {
        "build": settings["build-system"]["requires"],
        "run": settings["project"]["dependencies"] + [each for extra in extras for each in extra],
    }
    for stage, requirements in declared.items():
        pins = (SOURCE.parent / ".ci" / f"oldest-{stage}.txt").read_text().splitlines()[1:]
        assert pins == [re.sub(r"(\[.*\])?>=", "==", each) for each in requirements]


def plain(arguments):
    """Return a signature without annotations."""
    for node in ast.walk(arguments):
        if isinstance(node, ast.arg):
            node.annotation = None
    return ast.unparse(arguments)


def constructors_in_source(text):
    for name, body in re.findall(r"^cdef class (\w+).*\n((?:(?: .*)?\n)*)", text, re.M):
        if found := re.search(r"^    def __init__\((.*?)\):\n", body, re.M | re.S):
            untyped = re.sub(r"\b\w+ (?=\w)", "", found[1].replace(" not None", ""))
            yield name, plain(ast.parse(f"def f({untyped}): ...").body[0].args)


@pytest.mark.parametrize("path", sorted(files(SOURCE, "*.pyx")), ids=str)
def test_a_stub_has_the_constructors_of_its_source(path):
    stub = ast.parse((SOURCE / path).with_suffix(".pyi").read_text())
    classes = {node.name: node.body for node in stub.body if isinstance(node, ast.ClassDef)}
    for name, signature in constructors_in_source((SOURCE / path).read_text()):
        if name in classes and not name.startswith("_") and signature != "self":
            stated = [each for each in classes[name] if getattr(each, "name", "") == "__init__"]
            assert [plain(each.args) for each in stated] == [signature], name


def test_an_unbuilt_checkout_says_what_to_do(tmp_path):
    for name in ("__init__.py", "core/__init__.py"):
        (tmp_path / "motk" / name).parent.mkdir(exist_ok=True)
        (tmp_path / "motk" / name).write_text((SOURCE / name).read_text())
    command = [sys.executable, "-S", "-c", "import motk"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode and "start Python outside the checkout" in done.stderr
