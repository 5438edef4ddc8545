"""Rigs by name, from a file, or from a decoded object."""

import json
import os
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from handwire.errors import RigError
from handwire.hand.rig import Rig
from handwire.hand.rig_format import parse_rig
from handwire.textfile import read_json

DEFAULT_RIG = "weart-left"

RigSource = Rig | str | os.PathLike[str] | Mapping[str, Any]


@cache
def bundled_rigs() -> Mapping[str, Rig]:
    left = parse_rig(json.loads((files("handwire_models") / "rigs" / "weart-left.json").read_bytes()))
    return {"weart-left": left, "weart-right": left.mirrored("weart-right")}


def load_rig(source: RigSource = DEFAULT_RIG) -> Rig:
    """Load a bundled rig by its name, a rig's JSON file, or a rig object. Raises `RigError`."""
    if isinstance(source, Rig):
        return source
    if isinstance(source, Mapping):
        return parse_rig(dict(source))
    if isinstance(source, str) and source in bundled_rigs():
        return bundled_rigs()[source]
    path = Path(source)
    if not path.is_file():
        raise RigError(f"no rig {str(source)!r}: give a JSON file or one of {', '.join(bundled_rigs())}")
    data = read_json(path, RigError)
    try:
        return parse_rig({"name": path.stem[:200], **data} if isinstance(data, dict) else data)
    except RigError as error:
        raise RigError(f"{path}: {error}") from None
