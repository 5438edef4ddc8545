"""Reading a recording's bytes, its text and its lines, each within a bound."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from handwire.errors import RecordingError
from handwire.textfile import decode_text, read_at_most

Source = str | os.PathLike[str]
Lines = list[tuple[int, str]]
"""Lines of text, each after its number."""

LARGEST_FILE = 2**30  # bytes
PADDING = ' \t\r\n,;|"-[]'
"""A line of only these characters is blank."""

_LONGEST_LINE = 100_000  # characters
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_SIGNATURES = {
    b"PK\x03\x04": "a workbook or a zip file",
    b"\xd0\xcf\x11\xe0": "a workbook",
    b"\x1f\x8b": "gzip",
    b"\x93NUMPY": "a NumPy array",
    b"\x89HDF": "HDF5",
    b"PAR1\x15": "Parquet",
    **dict.fromkeys((b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"), "a pickle, which could run code"),
}


def read_bytes(path: Path) -> bytes:
    too_large = f"over {LARGEST_FILE // 2**30} GiB; split it into several files"
    return read_at_most(path, LARGEST_FILE // 2**20, RecordingError, too_large)


def read_text(path: Path, data: bytes | None = None) -> str:
    """Decode a file, or its `data` if that has been read. A known binary format is refused by name."""
    data = read_bytes(path) if data is None else data
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            raise RecordingError(f"{path}: this is {kind}, not text; save or unpack it as CSV")
    # A power cut leaves zeros at the end of a file; joined files keep each one's byte-order mark.
    text = decode_text(data).rstrip("\0\x1a").replace("\ufeff", "")
    if not text or text.isspace():
        raise RecordingError(f"{path}: the file is empty")
    return text


def numbered_lines(path: Path, text: str) -> Iterator[tuple[int, str]]:
    """Yield each line's number, from 1, and its text with the line break."""
    for line, match in enumerate(_LINE.finditer(text), start=1):
        if match.end() - match.start() > _LONGEST_LINE:
            raise RecordingError(f"{path}, line {line}: over {_LONGEST_LINE} characters long")
        yield line, match[0]
