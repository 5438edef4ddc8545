"""Model bundles: a folder with `model.onnx` and `manifest.json`, checked against each other at load."""

import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from onnxruntime import InferenceSession

from handwire.errors import ModelError, RigError
from handwire.hand.rig import Rig
from handwire.hand.rig_files import bundled_rigs, load_rig
from handwire.solvers.neural.bundle_files import MANIFEST_FILE, NETWORK_FILE, BundleFiles, read_bundle
from handwire.solvers.neural.decoder import Decoding, make_decoding
from handwire.solvers.neural.manifest import Manifest, read_manifest
from handwire.solvers.neural.network import Network, open_network

DEFAULT_MODEL = "weart-g1"
CARD_FILE = "MODEL_CARD.md"

ModelSource = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Model:
    """A loaded bundle. It is shared between hands and threads; each thread calls `bind`."""

    manifest: Manifest
    rig: Rig
    """The rig that the decoded rotations pose."""
    decoding: Decoding
    folder: Path
    size_bytes: int
    checksums: dict[str, str]
    """The SHA-256 of each of its files."""
    session: InferenceSession

    @property
    def name(self) -> str:
        return self.manifest.name

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.manifest.inputs

    def bind(self) -> Network:
        return Network(self.session, len(self.inputs), self.manifest.output.width)

    def summary(self) -> dict[str, Any]:
        """Return what a client needs to choose a model, as JSON."""
        manifest, output = self.manifest, self.manifest.output
        return {
            "name": self.name,
            "description": manifest.description,
            "inputs": list(self.inputs),
            "encoding": f"{output.angles}-{output.values}" + (f"-pca-{output.width}" if output.pca else ""),
            "rig": self.rig.name,
            "size_bytes": self.size_bytes,
            "sha256": self.checksums,
            "error": manifest.error.model_dump() if manifest.error else None,
        }


@cache
def shipped_models() -> Mapping[str, Path]:
    """Return the folders of the bundles that come with Handwire, the default first."""
    folders = [path.parent for path in Path(str(files("handwire_models"))).glob(f"*/{MANIFEST_FILE}")]
    return {f.name: f for f in sorted(folders, key=lambda f: (f.name != DEFAULT_MODEL, f.name))}


def load_model(source: ModelSource = DEFAULT_MODEL) -> Model:
    """Load a shipped model by name, or a bundle's folder, which is read afresh. Raises `ModelError`."""
    if isinstance(source, str) and source in shipped_models():
        return _load_shipped(source)
    folder = Path(source)
    if not os.path.isdir(folder):
        raise ModelError(
            f"no model {str(source)!r}: give a bundle's folder or one of {', '.join(shipped_models())}"
        )
    return model_from(read_bundle(folder))


def warn_if_hidden(source: str | None) -> None:
    """Warn that a name which a user typed means the shipped model, although a folder has that name too."""
    if source and source in shipped_models() and os.path.isfile(Path(source, MANIFEST_FILE)):
        logging.getLogger("handwire").warning(
            f"{source} means the shipped model; for the folder here, write ./{source}"
        )


@cache
def _load_shipped(name: str) -> Model:
    return model_from(read_bundle(shipped_models()[name]))


def model_from(bundle: BundleFiles) -> Model:
    """Make a model of a bundle's files, or raise `ModelError`."""
    folder = bundle.folder
    manifest = read_manifest(folder / MANIFEST_FILE, bundle.manifest)
    rig = _rig_of(manifest, folder / MANIFEST_FILE)
    _check_checksums(manifest, bundle)
    session = open_network(bundle, len(manifest.inputs), manifest.output.width)
    size = len(bundle.network) + sum(map(len, bundle.external.values()))
    return Model(manifest, rig, make_decoding(manifest.output, rig), folder, size, bundle.checksums, session)


def _check_checksums(manifest: Manifest, bundle: BundleFiles) -> None:
    for name, expected in {**manifest.external_sha256, NETWORK_FILE: manifest.sha256}.items():
        key = "sha256" if name == NETWORK_FILE else "external_sha256"
        if name not in bundle.checksums:
            raise ModelError(f"{bundle.folder}: {key} names {name!r:.200}, which {NETWORK_FILE} does not use")
        if expected is not None and expected.lower() != bundle.checksums[name]:
            raise ModelError(
                f"{bundle.folder / name} is not the file that its manifest describes: its sha256 differs. "
                f"If you replaced it on purpose, update or remove {key} in the manifest"
            )


def _rig_of(manifest: Manifest, path: Path) -> Rig:
    if isinstance(manifest.rig, str) and manifest.rig not in bundled_rigs():
        raise ModelError(f"{path}: rig must be a rig object or one of {', '.join(bundled_rigs())}")
    try:
        return load_rig(manifest.rig)
    except RigError as error:
        raise ModelError(f"{path}: {error}") from None
