"""Builds the Cython example against the installed motk, as its user would."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

SOURCE = Path(__file__).parents[1] / "docs" / "examples" / "cython_package"


def install(folder: Path, c_flags: str | None = None) -> Path:
    """Build in `folder`, and return the folder to import `my_parts` from."""
    source, target = shutil.copytree(SOURCE, folder / "source"), folder / "installed"
    command = ["-m", "pip", "install", "-q", "--no-build-isolation", "--no-index", "--target"]
    environment = os.environ | ({} if c_flags is None else {"CFLAGS": c_flags})
    subprocess.run([sys.executable, *command, target, source], check=True, env=environment)
    return target
