"""Records what the installed release offers and writes: python tests/promises/record.py

Run it once for each release, and commit the new folder in releases/. Add a Cython program that
uses what the release newly documents. An earlier release's folder is never changed.
"""

import json
from pathlib import Path

import interface
import runs

import motk


def _write_json(path, tree):
    path.write_text(json.dumps(tree, indent=1) + "\n", encoding="utf-8")


def record(folder):
    (folder / "checkpoints").mkdir(parents=True)
    _write_json(folder / "interface.json", interface.describe())
    digests = {name: runs.digest(name) for name in runs.SEEDED}
    _write_json(folder / "digests.json", {"processor": runs.processor(), "results": digests})
    for name in runs.CHECKPOINTS:
        path = folder / "checkpoints" / f"{name}.checkpoint"
        runs.advance(*runs.open_run(name, path, seed=7)).save(path.with_suffix(".result"))


if __name__ == "__main__":
    record(Path(__file__).parent / "releases" / motk.__version__)
