"""Text files, however they were saved."""

import codecs
import os
import re

NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
# A spreadsheet's error values start with # too, and must not hide their line.
COMMENT = re.compile(r"#(?!N/A|NUM!|NULL!|NAME\?|REF!|VALUE!|DIV/0!)|//|^\s*%")

_MAX_FILE_BYTES = 1 << 28
# A stray byte-order mark, the end-of-file mark of DOS, and a typesetter's minus.
_CLEAN = str.maketrans({"\ufeff": None, "\x1a": None, "\u2212": "-"})


def read_text(path: str | os.PathLike[str]) -> str:
    """Return a file in UTF-8, UTF-16, UTF-32 or a code page, which is taken to be Western."""
    with open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        raw = file.read(_MAX_FILE_BYTES + 1 if size <= _MAX_FILE_BYTES else 0)
    name = os.fspath(path)
    if max(size, len(raw)) > _MAX_FILE_BYTES:
        raise ValueError(f"{name}, line 1: the file is too large (over {_MAX_FILE_BYTES >> 20} MB)")
    if raw.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{name}, line 1: this is not a text file. Save a workbook as CSV")
    text = _decoded(raw).rstrip("\0")
    if (at := text.find("\0")) >= 0:
        line = text.count("\n", 0, at) + 1
        raise ValueError(f"{name}, line {line}: this is not a text file")
    return text if text.isascii() and "\x1a" not in text else text.translate(_CLEAN)


def _decoded(raw: bytes) -> str:
    if raw[:4] in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
        return raw.decode("utf-32", "replace")
    if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return raw.decode("utf-16", "replace")
    if b"\0" in raw[:2]:
        return raw.decode("utf-16-le" if raw[0] else "utf-16-be", "replace")
    try:
        return codecs.getincrementaldecoder("utf-8")().decode(raw)  # The end may be torn.
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")
