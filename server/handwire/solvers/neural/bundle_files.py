"""A bundle's files as bytes, read at one moment. Nothing that happens on disk afterwards reaches a model."""

import hashlib
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path, PureWindowsPath

from handwire.errors import ModelError

MANIFEST_FILE, NETWORK_FILE = "manifest.json", "model.onnx"

# A tensor that lies in another file has the entry location=NAME. This is that entry's encoding, up to the
# name, whose length takes one or two bytes.
_LOCATION = re.compile(rb"\x0a\x08location\x12([\x01-\x7f]|[\x80-\xff][\x01-\x7f])")

_Stamp = tuple[int, int, int, int] | None
Fingerprint = list[_Stamp]


@dataclass(frozen=True)
class BundleFiles:
    folder: Path
    manifest: bytes
    network: bytes
    external: dict[str, bytes]
    """The files of weights that the network refers to, by their names."""

    @cached_property
    def checksums(self) -> dict[str, str]:
        """Return each file's SHA-256."""
        files = {MANIFEST_FILE: self.manifest, NETWORK_FILE: self.network, **self.external}
        return {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}


def read_bundle(folder: Path) -> BundleFiles:
    """Read a bundle's files. Raises `ModelError` if one is missing, or if one changes meanwhile."""
    if not os.path.isdir(folder):
        raise ModelError(f"{folder} is not a model bundle: there is no such folder")
    before = fingerprint(folder)
    manifest, network = (_read(folder, name) for name in (MANIFEST_FILE, NETWORK_FILE))
    external = {name: _read(folder, name) for name in _external_names(network)}
    if fingerprint(folder) != before:
        raise ModelError(f"{folder} changed while it was being read; try again once it is copied")
    return BundleFiles(folder, manifest, network, external)


def fingerprint(folder: str | Path) -> Fingerprint:
    """Return a value that changes when a bundle's files do, but not with other files in its folder."""
    network = Path(folder, NETWORK_FILE)
    names = MANIFEST_FILE, NETWORK_FILE, *_external_names_on_disk(network, _stamp(network))
    return [_stamp(Path(folder, name)) for name in names if _is_inside(name)]


def _stamp(path: Path) -> _Stamp:
    with suppress(OSError, ValueError):
        file = path.stat()
        return file.st_mtime_ns, file.st_ctime_ns, file.st_size, file.st_ino
    return None


def _is_inside(name: str) -> bool:
    path = PureWindowsPath(name)  # it knows both kinds of slash
    return not path.anchor and ".." not in path.parts


def _read(folder: Path, name: str) -> bytes:
    if not _is_inside(name):
        raise ModelError(f"{folder / NETWORK_FILE} refers to {name!r:.200}, which is outside its bundle")
    if not os.path.isfile(folder / name):
        use = "" if name in (MANIFEST_FILE, NETWORK_FILE) else f", in which {NETWORK_FILE} keeps its weights"
        raise ModelError(f"{folder} is not a model bundle: it has no {name}{use}")
    try:
        return (folder / name).read_bytes()
    except OSError as error:
        raise ModelError(f"{folder / name}: {error.strerror}") from None


def _external_names(network: bytes) -> list[str]:
    names = []
    for entry in _LOCATION.finditer(network):
        length = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(entry[1]))
        names.append(network[entry.end() : entry.end() + length].decode(errors="replace"))
    return list(dict.fromkeys(names))


@lru_cache(maxsize=64)
def _external_names_on_disk(network: Path, stamp: _Stamp) -> list[str]:
    """The stamp is there so that a changed file is read again."""
    with suppress(OSError):
        return _external_names(network.read_bytes()) if os.path.isfile(network) else []
    return []
