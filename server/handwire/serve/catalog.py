"""The models and rigs that clients choose from by name."""

import logging
from collections.abc import Mapping
from typing import Any

from handwire.errors import ModelError, RigError
from handwire.hand.rig import Rig
from handwire.hand.rig_files import bundled_rigs
from handwire.hand.rig_format import parse_rig
from handwire.kernels.loading import load_quietly
from handwire.robot.loading import load_rig_or_robot
from handwire.robot.pipeline import needs_tree, prepare
from handwire.robot.robot import Robot
from handwire.serve.logs import log
from handwire.serve.settings import Settings
from handwire.solvers.neural.bundle import (
    DEFAULT_MODEL,
    Model,
    load_model,
    model_from,
    shipped_models,
    warn_if_hidden,
)
from handwire.solvers.neural.bundle_files import MANIFEST_FILE, NETWORK_FILE, BundleFiles, fingerprint
from handwire.solvers.pipeline import SOLVERS


class Catalog:
    def __init__(self, settings: Settings, last_good: Mapping[str, BundleFiles] | None = None) -> None:
        """Load every model and rig. `last_good` stands in for broken folders. Raises `HandwireError`."""
        load_quietly(load_model, polite=False)  # checking a rig takes kernels
        self._rig = load_rig_or_robot(settings.rig)
        if needs_tree(self._rig):
            prepare(self._rig)
        self._rigs: dict[str, Rig | Robot] = {self._rig.name: self._rig, **bundled_rigs()}
        chosen = list(dict.fromkeys(settings.model)) or [DEFAULT_MODEL]
        for source in settings.model:
            warn_if_hidden(source)
        self.folders = {source: fingerprint(source) for source in chosen if source not in shipped_models()}
        """These are the user's bundles, each with the fingerprint that it had when it was last read."""
        self.loaded = {
            source: _load(source, (last_good or {}).get(source))
            for source in dict.fromkeys([*chosen, *shipped_models()])
        }
        self._default = chosen[0]
        self._former_names: dict[str, str] = {}
        self._sources = self._by_name(self.loaded)

    @property
    def default_model(self) -> Model:
        return self.loaded[self._default]

    def model(self, name: str | None) -> Model:
        if name is None:
            return self.default_model
        source = self._sources.get(name) or self._former_names.get(name)
        if source is None:
            raise ModelError(f"no model {name!r:.80} is loaded; choose one of {', '.join(self._sources)}")
        return self.loaded[source]

    def models(self) -> list[Model]:
        """Return the models that clients can name."""
        return [self.loaded[source] for source in self._sources.values()]

    def rig(self, choice: object) -> Rig | Robot:
        """Resolve OPEN's rig: a name, a rig object, or one that is already read. It never opens a file."""
        if isinstance(choice, Rig | Robot):
            return choice
        if choice is None:
            return self._rig
        if not isinstance(choice, str):
            return parse_rig(choice)
        if choice not in self._rigs:
            raise RigError(
                f"no rig {choice!r:.80}; send a rig object, a robot object or one of {', '.join(self._rigs)}"
            )
        return self._rigs[choice]

    def replace(self, source: str, model: Model) -> None:
        """Swap in a reloaded model. The old model's name goes on working, for clients that reconnect."""
        old = self.loaded[source]
        self._sources = self._by_name({**self.loaded, source: model})
        self.loaded[source] = model
        self._former_names[old.name] = source

    def describe(self) -> dict[str, Any]:
        return {
            "default": self.default_model.name,
            "models": [model.summary() for model in self.models()],
            "default_rig": self._rig.name,
            "rigs": list(self._rigs),
            "solvers": list(SOLVERS),
        }

    def _by_name(self, loaded: Mapping[str, Model]) -> dict[str, str]:
        """Map each model's name to its source. A user's bundle hides a shipped one of the same name."""
        sources: dict[str, str] = {}
        for source, model in loaded.items():
            first = sources.setdefault(model.name, source)
            if first != source and source in self.folders:
                raise ModelError(
                    f"{first} and {source} are both named {model.name!r}; rename one in its manifest"
                )
        return sources


def _load(source: str, last_good: BundleFiles | None) -> Model:
    try:
        model = load_model(source)
    except ModelError as error:
        if last_good is None:
            raise
        log(logging.ERROR, "a bundle is broken; its last good model serves", reason=str(error))
        return model_from(last_good)
    warn_of_unchecked_weights(model)
    return model


def warn_of_unchecked_weights(model: Model) -> None:
    manifest = model.manifest
    unchecked = sorted(model.checksums.keys() - {MANIFEST_FILE, NETWORK_FILE, *manifest.external_sha256})
    if manifest.sha256 is not None and unchecked:
        advice = "a manifest's sha256 covers model.onnx alone; list its weights in external_sha256"
        log(logging.WARNING, advice, folder=str(model.folder), files=", ".join(unchecked))
