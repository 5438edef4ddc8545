"""Reading users' text files, in whichever encoding Windows saved them, and JSON as people type it."""

import codecs
import json
import locale
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from handwire.errors import HandwireError, SceneError

_LARGEST_JSON = 64  # MiB
_OTHER_SCRIPTS = ["cp1251", "gb18030", "cp932", "cp949", "cp950", "cp1253", "cp1255", "cp1256", "cp874"]
_LONGEST_SAMPLE = 8192  # bytes

_STRING, _COMMENT = r'"(?:[^"\\\n]|\\.)*+"', r"//[^\n]*+|/\*(?s:.*?)(?:\*/|\Z)"
_STRING_OR_COMMENT = re.compile(f"{_STRING}|{_COMMENT}")
_STRING_OR_LAST_COMMA = re.compile(rf"{_STRING}|[,[{{]\s*+,|,(?=\s*+[]}}])")
_ESCAPE = re.compile(r'\\(["\\/bfnrt]|u[0-9a-fA-F]{4})?')
_SLASHES = str.maketrans({"\\": "/", "\b": "/b", "\f": "/f", "\n": "/n", "\r": "/r", "\t": "/t"})
_UNITY_EXTRAS = {"normalized", "magnitude", "sqrmagnitude", "eulerangles"}  # Json.NET writes these too


def read_at_most(path: Path, mebibytes: int, error_type: type[HandwireError], too_large: str) -> bytes:
    """Read a file or a pipe. Raises `error_type` if that fails, and with `too_large` if there is more."""
    try:
        with path.open("rb") as file:
            data = b"".join(islice(iter(lambda: file.read(2**20), b""), mebibytes + 1))
    except OSError as error:
        raise error_type(f"{path}: {error.strerror}") from None
    if len(data) > mebibytes * 2**20:
        raise error_type(f"{path}: {too_large}")
    return data


def decode_text(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or else a Windows code page.

    Code pages agree on digits, separators and our own keys, so a wrong guess alters only free text.
    """
    return _decode(data)[0]


def _decode(data: bytes) -> tuple[str, str | None]:
    """Return the text, and its code page if that was a guess."""
    try:
        return codecs.getincrementaldecoder(json.detect_encoding(data))().decode(data), None
    except UnicodeError:
        data = data.removeprefix(codecs.BOM_UTF8)
        page = _code_page(data)
        return data.decode(page, errors="replace"), page


def _code_page(data: bytes) -> str:
    """Western text has its accents among plain letters. Other scripts make whole words of high bytes."""
    sample = b" ".join(re.findall(rb'[\x80-\xff][^\r\n",;]*', data[: 2**20]))[:_LONGEST_SAMPLE]
    if not re.search(rb"[\x80-\xff]{4}|(?:[\x81-\x9f][\x40-\xfc]){3}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    # A few words fit several pages. The system's own is then the likeliest, and after it the most used.
    own = locale.getencoding().replace("cp936", "gb18030")
    fits = from_bytes(sample, cp_isolation=_OTHER_SCRIPTS)
    ranks = [(fit.encoding != own, fit.chaos, _OTHER_SCRIPTS.index(fit.encoding)) for fit in fits]
    return _OTHER_SCRIPTS[min(ranks)[-1]] if ranks else "cp1252"


def _as_strict_json(text: str) -> str:
    """Blank out comments and last commas, so that lines keep their numbers, and mend Windows paths."""

    def mend(token: re.Match[str]) -> str:
        if token[0] == "," or token[0].startswith("/"):
            return re.sub(r"[^\n]", " ", token[0])
        if all(escape[1] for escape in _ESCAPE.finditer(token[0])):
            return token[0]
        # One backslash that escapes nothing shows that the others, as in .\new, are no escapes either.
        return _ESCAPE.sub(
            lambda escape: escape[0] if escape[1] in ('"', "\\") else "\\" + escape[0], token[0]
        )

    return _STRING_OR_LAST_COMMA.sub(mend, _STRING_OR_COMMENT.sub(mend, text))


def _vector_as_list(fields: dict[str, Any]) -> Any:
    """Unity writes a vector as {"x": 1, "y": 2, "z": 3}, and a quaternion with a "w" too."""
    if len(fields) <= 8:
        parts = {key.lower(): value for key, value in fields.items() if key.lower() not in _UNITY_EXTRAS}
        for axes in ("xyz", "xyzw"):
            if parts.keys() == set(axes):
                return [parts[axis] for axis in axes]
    return fields


def read_json(path: Path, error_type: type[HandwireError]) -> Any:
    """Parse a JSON file, or raise `error_type` with the file, line, column and cause."""
    too_large = f"over {_LARGEST_JSON} MiB, too large for a JSON file"
    return parse_json(read_at_most(path, _LARGEST_JSON, error_type, too_large), path, error_type)


def parse_json(data: bytes, path: Path, error_type: type[HandwireError]) -> Any:
    """Do what `read_json` does, for a file whose bytes have been read."""
    text, code_page = _decode(data)
    if code_page:
        notice = "%s is not UTF-8, so it was read as %s; if its text is garbled, save it as UTF-8"
        logging.getLogger("handwire").warning(notice, path, code_page)
    with explaining_json_errors(path, error_type):
        try:
            return json.loads(text, object_hook=_vector_as_list)
        except json.JSONDecodeError:
            return json.loads(_as_strict_json(text), object_hook=_vector_as_list)


@contextmanager
def explaining_json_errors(path: Path, error_type: type[HandwireError]) -> Iterator[None]:
    try:
        yield
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise error_type(f"{place}: not JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise error_type(f"{path}: not JSON: nested too deeply, or a number is too long") from None


def beside(folder: Path, name: str) -> Path:
    """Return the path of a file that a scene names, with either kind of slash."""
    if "\0" in name:
        raise SceneError(f"{name!r:.80} is not a file name")
    # No file's name has a tab or a line break: they are what JSON made of .\takes or .\new.
    return folder / name.translate(_SLASHES)
