"""The shipped stubs accept a user's subclasses, and catch their mistakes."""

import runpy
import shutil
import subprocess
import sys
from pathlib import Path

SAMPLE = Path(__file__).parents[1] / "data" / "typed_user.py"


def test_a_users_subclasses_pass_mypy_strict(tmp_path):
    shutil.copy(SAMPLE, tmp_path)
    command = [sys.executable, "-m", "mypy", "--strict", "--config-file=", SAMPLE.name]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_same_subclasses_run():
    assert runpy.run_path(str(SAMPLE))["main"]().shape[1] == 2
