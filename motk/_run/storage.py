"""The file format of results and checkpoints: JSON and arrays in one zip file, with no pickle.

The member ``motk.json`` holds the kind of file, its version and the tree. The elements of all
arrays of one type lie end to end in one ``.npy`` member, in the order in which the tree mentions
them, so that a small array costs no member of its own and a large one is never held twice.
"""

from __future__ import annotations

import contextlib
import io
import json
import math
import os
import re
import stat
from collections.abc import Iterator
from typing import IO, TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from zipfile import ZipFile

    from numpy.typing import NDArray

__all__: list[str] = []

_HEADER = "motk.json"
_ARRAY_KINDS = "biufc"
_BLOCK_BYTES = 1 << 22
_MOST_UNPACKED = 1 << 30
_LAST_RECORD = b"PK\x05\x06"


def write(path: str | os.PathLike[str], kind: str, version: int, tree: Any) -> None:
    """Write a tree to a file, which holds either its old or its new content at every moment.

    Parameters
    ----------
    path : str or path-like
        The exact name of the file.
    kind : str
        What the file holds, such as ``"result"``.
    version : int
        The version of that kind's layout.
    tree : object
        Nested lists and dicts with string keys, of None, bool, int, float, str, and numeric or
        boolean arrays. A tuple comes back as a list, and a NumPy scalar as a Python one.

    Raises
    ------
    TypeError
        If the tree holds anything else. The message says where.
    """
    import zipfile

    pools: dict[str, list[NDArray[Any]]] = {}
    header = {"kind": kind, "version": version, "tree": _encode(tree, pools, kind)}
    with _replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, separators=(",", ":")))
        for name, arrays in pools.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                _write_pool(member, arrays)


def read(path: str | os.PathLike[str], kind: str, newest: int) -> tuple[int, Any]:
    """Read a file that `write` made.

    Parameters
    ----------
    path : str or path-like
        The file.
    kind : str
        What it must hold.
    newest : int
        The highest version that the caller understands.

    Returns
    -------
    version : int
        The version that the file was written with.
    tree : object
        Its content. Each array is writable and keeps its C or Fortran order.

    Raises
    ------
    ValueError
        If the file is truncated, corrupt, not motk's, of another kind, or too new.
    """
    return read_with_tail(path, kind, newest)[:2]


def read_with_tail(path: str | os.PathLike[str], kind: str, newest: int) -> tuple[int, Any, bytes]:
    """Do as `read` does, and also return any text that has been appended to the file."""
    import zipfile

    with _Shortened(path) as file:
        try:
            _check_signature(file)
            tail = file.cut_tail()
            with zipfile.ZipFile(file) as archive:
                most = _require_modest(archive, os.fstat(file.fileno()).st_size)
                header = _read_header(archive, kind, newest)
                with contextlib.closing(_Pools(archive, most)) as pools:
                    tree = _decode(header["tree"], pools)
                    pools.check_used_up()
                return header["version"], tree, tail
        except _Refusal as refusal:
            cause = str(refusal)
        except MemoryError:
            raise
        except Exception as error:  # Damage surfaces as a dozen types from zipfile, json and NumPy.
            cause = f"the file is truncated or corrupt ({error})"
    raise ValueError(f"cannot read {os.fspath(path)} as a motk {kind}: {cause}")


class _Refusal(Exception):
    """The file is not what was asked for."""


class _Shortened(io.BufferedReader):
    """A file that seems to end where its zip file does."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        super().__init__(io.FileIO(os.fspath(path)))
        self._end = os.fstat(self.fileno()).st_size

    def cut_tail(self) -> bytes:
        """Return what follows the zip file's last record, whose signature no text can hold."""
        blocks, start = [b""], self._end
        while start and _LAST_RECORD not in blocks[0] + b"".join(blocks[1:2])[:3]:
            end, start = start, self.seek(max(0, start - _BLOCK_BYTES))
            blocks.insert(0, self.read(end - start))
        data = b"".join(blocks)
        if (at := data.rfind(_LAST_RECORD)) < 0:
            return b""
        after = at + 22 + int.from_bytes(data[at + 20 : at + 22], "little")
        self._end = min(self._end, start + after)
        return data[after:]

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        if whence == os.SEEK_END:
            return super().seek(self._end + offset)
        return super().seek(offset, whence)

    def read(self, size: int | None = -1, /) -> bytes:
        left = max(0, self._end - self.tell())
        return super().read(left if size is None or size < 0 else min(size, left))


def _require_modest(archive: ZipFile, file_size: int) -> int:
    """Return the size of the content, which may have been compressed since it was written."""
    size = sum(member.file_size for member in archive.infolist())
    if size > max(file_size, _MOST_UNPACKED):
        raise _Refusal(
            f"it is compressed, and would unpack to {size >> 20:,} MB where the limit is "
            f"{_MOST_UNPACKED >> 20:,} MB. Zip it again without compression"
        )
    return size


@contextlib.contextmanager
def _replacing(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """Yield a new file that takes the place of `path` once it is complete and on disk."""
    target = os.path.realpath(path)
    folder, name = os.path.split(target)
    exists = os.path.exists(target)
    if exists and not os.path.isfile(target):
        raise OSError(f"cannot write {os.fspath(path)}: it is not a regular file")
    temporary = os.path.join(folder, f".{name}.{os.urandom(4).hex()}.tmp")
    try:
        _remove_leftovers(folder, name)
        with open(temporary, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if exists:
            with contextlib.suppress(OSError):
                os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
        os.replace(temporary, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with contextlib.suppress(OSError):
            os.remove(temporary)


def _remove_leftovers(folder: str, name: str) -> None:
    """Remove the temporary files of writers of `name` that were killed."""
    leftover = re.compile(rf"\.{re.escape(name)}\.[0-9a-f]{{8}}\.tmp")
    with contextlib.suppress(OSError):
        for entry in filter(leftover.fullmatch, os.listdir(folder)):
            os.remove(os.path.join(folder, entry))


def _encode(node: Any, pools: dict[str, list[NDArray[Any]]], where: str) -> Any:
    """Turn a tree into strict JSON values. What JSON lacks becomes ``{"$type": ...}``."""
    if isinstance(node, np.generic):
        node = node.item()
    if node is None or isinstance(node, bool | str):
        return node
    if isinstance(node, int):
        return node if node.bit_length() <= 53 else {"$int": hex(node)}
    if isinstance(node, float):
        return node if math.isfinite(node) else {"$float": repr(node)}
    if isinstance(node, np.ndarray) and node.dtype.kind in _ARRAY_KINDS:
        name = f"{node.dtype.kind}{node.dtype.itemsize}"
        fortran = node.flags.f_contiguous and not node.flags.c_contiguous
        pools.setdefault(name, []).append(node.T if fortran else node)
        return {"$array": [name, node.shape, "F" if fortran else "C"]}
    if isinstance(node, list | tuple):
        return [_encode(item, pools, f"{where}[{i}]") for i, item in enumerate(node)]
    if isinstance(node, dict):
        for key in node:
            if not isinstance(key, str):
                raise TypeError(f"cannot save {where}: its key {key!r} is not a string")
        items = {key: _encode(item, pools, f"{where}[{key!r}]") for key, item in node.items()}
        return {"$dict": items} if _tag(items) else items
    found = f"an array of {node.dtype}" if isinstance(node, np.ndarray) else type(node).__name__
    raise TypeError(
        f"cannot save {where}: expected None, bool, int, float, str, a numeric array, "
        f"or a list or dict of those, got {found}"
    )


def _tag(node: dict[str, Any]) -> str | None:
    key = next(iter(node), "")
    return key if len(node) == 1 and key.startswith("$") else None


def _decode(node: Any, pools: _Pools) -> Any:
    if isinstance(node, list):
        return [_decode(item, pools) for item in node]
    if not isinstance(node, dict):
        return node
    tag = _tag(node)
    if tag == "$int":
        return int(node[tag], 16)
    if tag == "$float":
        return float(node[tag])
    if tag == "$array":
        return pools.take(*node[tag])
    items = node["$dict"] if tag else node
    return {key: _decode(item, pools) for key, item in items.items()}


def _write_pool(member: IO[bytes], arrays: list[NDArray[Any]]) -> None:
    dtype = arrays[0].dtype.newbyteorder("<")
    size = sum(array.size for array in arrays)
    header = {"descr": dtype.str, "fortran_order": False, "shape": (size,)}
    np.lib.format.write_array_header_1_0(member, header)
    for array in arrays:
        member.write(np.ascontiguousarray(array, dtype).reshape(-1).view(np.uint8).data)


def _check_signature(file: IO[bytes]) -> None:
    start = file.read(4)
    if not start:
        raise _Refusal("the file is empty")
    if not b"PK\x03\x04".startswith(start):
        raise _Refusal("the file was not written by motk, or its start is corrupt")


def _read_header(archive: ZipFile, kind: str, newest: int) -> Any:
    if _HEADER not in archive.namelist():
        raise _Refusal(f"the file was not written by motk (it has no member {_HEADER})")
    header = json.loads(archive.read(_HEADER))
    if header["kind"] != kind:
        raise _Refusal(f"the file holds a {header['kind']}")
    if header["version"] > newest:
        raise _Refusal(
            f"the file comes from a newer motk (its format is version {header['version']}, "
            f"and this release reads up to {newest}); upgrade motk"
        )
    return header


class _Pools:
    """Hands out a file's arrays in the order in which they were written."""

    def __init__(self, archive: ZipFile, file_size: int) -> None:
        self._archive = archive
        self._file_size = file_size
        self._open: dict[str, tuple[IO[bytes], np.dtype[Any]]] = {}

    def take(self, name: str, shape: list[int], order: str) -> NDArray[Any]:
        if name not in self._open:
            self._open_pool(name)
        member, dtype = self._open[name]
        if math.prod(shape) * dtype.itemsize > self._file_size:
            raise ValueError(f"an array of shape {tuple(shape)} is larger than the file")
        array = np.empty(shape, dtype, order="F" if order == "F" else "C")
        raw = array.ravel(order="K").view(np.uint8).data
        for start in range(0, len(raw), _BLOCK_BYTES):
            size = min(_BLOCK_BYTES, len(raw) - start)
            raw[start : start + size] = member.read(size)
        return array.astype(dtype.newbyteorder("="), copy=False)

    def check_used_up(self) -> None:
        """Read each member to its end, which is when zipfile compares the checksum."""
        for name, (member, _) in self._open.items():
            if member.read(1):
                raise ValueError(f"{name}.npy is longer than its arrays")

    def close(self) -> None:
        for member, _ in self._open.values():
            member.close()

    def _open_pool(self, name: str) -> None:
        dtype = np.dtype(f"<{name}")
        if dtype.kind not in _ARRAY_KINDS:
            raise ValueError(f"arrays of {dtype} are not part of the format")
        member = self._archive.open(f"{name}.npy")
        self._open[name] = member, dtype
        # The name gives the type and the tree the sizes, so the .npy header is only skipped.
        member.read(int.from_bytes(member.read(10)[8:], "little"))
