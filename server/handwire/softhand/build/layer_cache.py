"""Layers are kept in memory and, where a directory is writable, on disk."""

import hashlib
import io
import os
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from handwire.hand.rig import Rig
from handwire.recordings.atomic import replacing
from handwire.skin.skin import skin_of
from handwire.softhand.build.layers import QUALITIES, Layers, build_layers

LAYERS_FORMAT = 1
"""Raise it when the file's arrays, or the way in which they are made, change."""
_KEPT_IN_MEMORY, _KEPT_ON_DISK = 8, 32
_known: dict[str, Layers] = {}


def cache_folder() -> Path | None:
    if chosen := os.environ.get("HANDWIRE_CACHE_DIR"):
        return Path(chosen)
    base = (
        os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    )
    return Path(base, "handwire") if os.path.isabs(base) else None


def unpack_layers(data: bytes) -> Layers | None:
    """Return None for another format or a damaged file. Kernels trust the indices, so they are checked."""
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            if arrays["format"] != LAYERS_FORMAT:
                return None
            layers = Layers(*(arrays[name] for name in Layers._fields))
        count, total = layers.skin_count, len(layers.vertices)
        tables = ((layers.faces, 3, count), (layers.tetrahedra, 4, total), (layers.bones, 4, 16))
        sound = all(
            rows.dtype == np.int32 and rows.shape[1:] == (width,) and 0 <= rows.min() <= rows.max() < end
            for rows, width, end in tables
        )
        shaped = layers.vertices.shape == (total, 3) and layers.weights.shape == (count, 4)
        finite = np.isfinite(layers.vertices).all()
        return layers if sound and shaped and finite and total % count == 0 else None
    except (OSError, EOFError, ValueError, KeyError, TypeError, NotImplementedError, zipfile.BadZipFile):
        return None


def _name(rig: Rig, quality: str) -> str:
    """Name the file after the skin, so that a change in how skins are made leaves no stale layers."""
    skin = skin_of(rig, QUALITIES[quality][0])
    digest = hashlib.sha256(b"".join(part.tobytes() for part in (skin.vertices, skin.faces, skin.weights)))
    return f"layers-{LAYERS_FORMAT}-{quality}-{digest.hexdigest()[:24]}.npz"


def layers_of(rig: Rig, quality: str) -> Layers:
    """Return a rig's layers from memory, from disk or newly built. They are shared: do not write to them."""
    name, folder = _name(rig, quality), cache_folder()
    layers = _known.get(name)
    if layers is None and folder is not None:
        with suppress(OSError):
            layers = unpack_layers((folder / name).read_bytes())
    if layers is None:
        layers = build_layers(rig, quality)
        if folder is not None:
            with suppress(OSError):
                _write(folder, name, layers)
    _known[name] = layers
    for old in list(_known)[:-_KEPT_IN_MEMORY]:
        _known.pop(old, None)
    return layers


def _write(folder: Path, name: str, layers: Layers) -> None:
    with replacing(folder / name) as temporary:
        np.savez(temporary, format=LAYERS_FORMAT, **layers._asdict())
    for old in sorted(folder.glob("layers-*.npz"), key=os.path.getmtime)[:-_KEPT_ON_DISK]:
        old.unlink()
