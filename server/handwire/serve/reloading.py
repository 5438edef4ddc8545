"""Swapping in a changed model bundle under running hands."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from pathlib import Path

from handwire.errors import HandwireError, ModelError
from handwire.serve.catalog import warn_of_unchecked_weights
from handwire.serve.logs import log
from handwire.serve.stream.service import Service
from handwire.solvers.neural.bundle import Model, model_from
from handwire.solvers.neural.bundle_files import Fingerprint, fingerprint, read_bundle
from handwire.solvers.pipeline import warm_up

_LOOK_EVERY = 0.5  # seconds
_MOST_LOOKS = 20  # for a reload on request, while files are still being copied


class Reloader:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._folders = service.catalog.folders
        self._one_at_a_time = asyncio.Lock()
        self.on_loaded: Callable[[str, Model], Awaitable[object]] | None = None
        """This is called with each folder's new model."""

    async def watch(self) -> None:
        """Reload a bundle once it has changed and then stayed the same, so not in the middle of a copy."""
        last_seen = dict(self._folders)
        while self._folders:
            await asyncio.sleep(_LOOK_EVERY)
            for folder in self._folders:
                seen = await asyncio.to_thread(fingerprint, folder)
                if seen == last_seen[folder] != self._folders[folder]:
                    await self._reload(folder, seen)
                last_seen[folder] = seen

    async def reload_all(self) -> dict[str, str | None]:
        """Reload every bundle. Returns for each the reason why that failed, or None."""
        states = await asyncio.gather(*map(self._settled, self._folders))
        return {
            folder: await self._reload(folder, state)
            for folder, state in zip(self._folders, states, strict=True)
        }

    async def _settled(self, folder: str) -> Fingerprint:
        last_seen = self._folders[folder]
        for _ in range(_MOST_LOOKS):
            if (seen := await asyncio.to_thread(fingerprint, folder)) == last_seen:
                break
            last_seen = seen
            await asyncio.sleep(_LOOK_EVERY)
        return last_seen

    async def _reload(self, folder: str, state: Fingerprint) -> str | None:
        service = self._service
        async with self._one_at_a_time:
            self._folders[folder] = state
            try:
                model = await service.offload(lambda: _load(Path(folder), state))
                service.catalog.replace(folder, model)
            except Exception as error:
                service.counters.add("reloads/failed")
                unforeseen = not isinstance(error, HandwireError)
                log(logging.ERROR, "reload failed; the old model serves", trace=unforeseen, reason=str(error))
                return str(error)
            for hand in list(service.hands.values()):
                # OPENED told each client its inputs, so it follows only the models that take those.
                if (hand.pipeline.model.folder, hand.pipeline.model.inputs) == (model.folder, model.inputs):
                    hand.pipeline.use_model(model)
                    await asyncio.sleep(0)
            if self.on_loaded is not None:
                await self.on_loaded(folder, model)
            service.counters.add("reloads/ok")
            log(logging.INFO, "model reloaded", model=model.name, folder=folder)
            warn_of_unchecked_weights(model)
            return None


def _load(folder: Path, state: Fingerprint) -> Model:
    """Load a bundle, unless it has changed since `state`: its files may then be half of the next copy."""
    files = read_bundle(folder)
    if fingerprint(folder) != state:
        raise ModelError(f"{folder} is still being written; it will be read once it stays the same")
    model = model_from(files)
    warm_up(model)
    return model
