"""Runs stubtest on the compiled modules of the installed motk: python tests/check_stubs.py"""

import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
# Cython adds the first two. A compiled constructor has no signature at run time, so
# test_packaging.py compares its stub with its source.
ALLOWED = r".*\.(__test__|__pyx_capi__|__init__)"

if __name__ == "__main__":
    stubs = sorted(path.relative_to(ROOT) for path in (ROOT / "motk").rglob("*.pyi"))
    modules = [".".join(path.with_suffix("").parts) for path in stubs]
    with tempfile.TemporaryDirectory() as folder:
        allowlist = Path(folder, "allowlist.txt")
        allowlist.write_text(ALLOWED)
        options = ["--mypy-config-file", ROOT / "pyproject.toml", "--allowlist", allowlist]
        # With -P, the checkout does not hide the installed package.
        command = [sys.executable, "-P", "-m", "mypy.stubtest", *options, *sys.argv[1:], *modules]
        sys.exit(subprocess.run(command, cwd=ROOT).returncode)
