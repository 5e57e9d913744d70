"""For a seed, the named presets give what they gave in earlier releases, bit for bit."""

import json
import platform
from pathlib import Path

import pytest
import runs

PROCESSOR = runs.processor()


def cases():
    for file in sorted(Path(__file__).parent.glob("releases/*/digests.json")):
        record = json.loads(file.read_text(encoding="utf-8"))
        for name, digest in record["results"].items():
            differs = name in runs.PROCESSOR_BOUND and record["processor"] != PROCESSOR
            skip = pytest.mark.skipif(differs, reason="recorded on another kind of processor")
            yield pytest.param(name, digest, id=f"{file.parent.name} {name}", marks=skip)


@pytest.mark.skipif(
    (platform.machine(), platform.libc_ver()[0]) != ("x86_64", "glibc"),
    reason="other compilers and C libraries round differently",
)
@pytest.mark.parametrize(("name", "digest"), list(cases()))
def test_the_result_is_unchanged(name, digest):
    assert runs.digest(name) == digest
