"""Puts an sdist and a manylinux wheel that is built from it in a folder, and tries the wheel."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent


def main(folder: Path, scratch: Path) -> None:
    """Only what has passed reaches the folder."""

    def run(*command: str | Path, **changes: str) -> None:
        subprocess.run(command, check=True, cwd=scratch, env=os.environ | changes)

    run(sys.executable, "-m", "build", "--quiet", "--outdir", "built", HERE.parent)
    run("auditwheel", "repair", "--wheel-dir", "repaired", *scratch.glob("built/*.whl"))
    (sdist,), (wheel,) = scratch.glob("built/*.tar.gz"), scratch.glob("repaired/*.whl")
    run("auditwheel", "show", wheel)

    run(sys.executable, "-m", "venv", "user")
    python = scratch / "user" / "bin" / "python"
    no_compiler = {"PATH": str(python.parent), "CC": "false"}
    run(python, "-m", "pip", "install", "--quiet", "--only-binary", ":all:", wheel, **no_compiler)
    run(python, HERE / "first_example.py", **no_compiler)

    folder.mkdir(exist_ok=True)
    for file in sdist, wheel:
        print(shutil.copy(file, folder))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1]), Path(temporary))
