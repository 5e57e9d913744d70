"""The records that follow a checkpoint's zip file: a line each, of a checksum and JSON."""

import base64
import json
import zlib
from typing import Any

import numpy as np


def encoded(record: dict[str, Any]) -> bytes:
    """Return the line for a tree of JSON's values and numeric arrays."""
    text = json.dumps(record, separators=(",", ":"), default=_as_json).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def records_in(tail: bytes) -> list[dict[str, Any]]:
    """Return the records up to the first that is torn."""
    records = []
    for line in tail.split(b"\n"):
        if line[:9] != b"%08x " % zlib.crc32(line[9:]) or not line[9:]:
            break
        records.append(json.loads(line[9:], object_hook=_from_json))
    return records


def _as_json(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    array = value.astype(value.dtype.newbyteorder("<"), copy=False)
    return {"$bytes": [array.dtype.str, array.shape, base64.b64encode(array.tobytes()).decode()]}


def _from_json(node: dict[str, Any]) -> Any:
    if node.keys() != {"$bytes"}:
        return node
    kind, shape, text = node["$bytes"]
    return np.frombuffer(base64.b64decode(text), kind).reshape(shape).copy()
