"""Programs written for an earlier release still run: all that it offered is still there."""

import json
import subprocess
import sys
from pathlib import Path

import interface
import pytest

import motk

RELEASES = sorted((Path(__file__).parent / "releases").iterdir())
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def recorded(release, key):
    return json.loads((release / "interface.json").read_text(encoding="utf-8"))[key]


def accepts_same_calls(old, new):
    """Parameters may be added, if they have defaults and move no positional one."""
    positional = [p for p in old if p.split()[1].startswith("positional")]
    added = [p.split() for p in new if p not in old]
    return (
        new[: len(positional)] == positional
        and set(old) <= set(new)
        and all(len(words) > 2 or words[1].startswith("var_") for words in added)
    )


def losses(path, old, new):
    if "parameters" in old and not accepts_same_calls(old["parameters"], new["parameters"]):
        yield f"{path} took {old['parameters']}, and takes {new['parameters']}"
    for base in set(old.get("bases", ())) - set(new.get("bases", ())):
        yield f"{path} no longer derives from {base}"
    for name, parameters in old.get("members", {}).items():
        if name not in new["members"]:
            yield f"{path}.{name} is gone"
        elif parameters is not None:
            now = new["members"][name]
            if now is None or not accepts_same_calls(parameters, now):
                yield f"{path}.{name} took {parameters}, and takes {now}"


@pytest.mark.parametrize(
    ("new", "accepted"),
    [
        (lambda a, b=1, c=2, *, k=None, more=3: 0, True),
        (lambda a, c=2, b=1, *, k=None: 0, False),
        (lambda a, b=2, *, k=None: 0, False),
        (lambda a, *, b=1, k=None: 0, False),
        (lambda a, b=1, *, k=None, required: 0, False),
        (lambda a, b=1: 0, False),
    ],
)
def test_only_additions_count_as_compatible(new, accepted):
    old = interface.parameters(lambda a, b=1, *, k=None: 0)
    assert accepts_same_calls(old, interface.parameters(new)) is accepted


@each_release
def test_every_name_keeps_its_members_and_parameters(release):
    known, names = interface.examples(), recorded(release, "names")
    lost = [
        loss
        for path, old in names.items()
        for loss in losses(path, old, interface.entry(path, known))
    ]
    assert not lost, "\n".join(lost)


@each_release
def test_a_snapshot_keeps_what_it_shows(release):
    for key, names in recorded(release, "views").items():
        assert set(names) <= set(interface.views()[key])


@each_release
def test_the_command_keeps_its_flags(release):
    for command, flags in recorded(release, "flags").items():
        assert flags.items() <= interface.flags(command).items()


@each_release
def test_presets_and_problems_keep_their_names(release):
    listed = recorded(release, "listed")
    for topic, names in listed.items():
        assert set(names) <= set(interface.listed(topic))
    for name in listed["presets"]:
        assert name in repr(motk.Builder(name).build())


@pytest.mark.parametrize(
    "program",
    [program for release in RELEASES for program in release.glob("*.pyx")],
    ids=lambda program: program.parent.name,
)
def test_a_cython_program_still_translates(program, tmp_path):
    include = Path(motk.__file__).parents[1]
    command = ["-m", "cython", "-3", "-I", include, program, "-o", tmp_path / "program.c"]
    done = subprocess.run([sys.executable, *command], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
