"""What the installed package ships."""

import subprocess
import sys
from pathlib import Path

import pytest

import motk

SOURCE = Path(__file__).parents[1] / "motk"
INSTALLED = Path(motk.__file__).parent


def files(folder, pattern):
    return {path.relative_to(folder) for path in folder.rglob(pattern)}


@pytest.mark.parametrize("pattern", ["*.py", "*.pxd", "*.pxi", "*.h", "*.pyi", "py.typed"])
def test_the_package_ships_these_files(pattern):
    assert files(SOURCE, pattern) <= files(INSTALLED, pattern)


def test_each_compiled_module_has_a_stub():
    assert {path.with_suffix(".pyi") for path in files(SOURCE, "*.pyx")} == files(SOURCE, "*.pyi")


def test_an_unbuilt_checkout_says_what_to_do(tmp_path):
    for name in ("__init__.py", "core/__init__.py"):
        (tmp_path / "motk" / name).parent.mkdir(exist_ok=True)
        (tmp_path / "motk" / name).write_text((SOURCE / name).read_text())
    command = [sys.executable, "-S", "-c", "import motk"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode and "start Python outside the checkout" in done.stderr
