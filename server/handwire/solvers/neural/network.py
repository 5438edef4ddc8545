"""A bundle's network in onnxruntime."""

import math
import shutil
import sys
import tempfile
import time
import weakref
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime
from numpy.typing import NDArray
from onnxruntime import InferenceSession

from handwire.errors import ModelError
from handwire.solvers.neural.bundle_files import NETWORK_FILE, BundleFiles

onnxruntime.disable_telemetry_events()  # for a program that imported onnxruntime before Handwire
_RUN_OPTIONS = onnxruntime.RunOptions()  # passing None builds one for each call, which takes 0.6 µs
_COPY_PREFIX = "handwire-model-"
_LONGEST_LOAD = 600.0  # seconds


class Network:
    """One thread's buffers, bound to a shared session. Fill `input`, call `run()`, read `output`."""

    __slots__ = ("input", "output", "run")

    def __init__(self, session: InferenceSession, inputs: int, outputs: int) -> None:
        self.input: NDArray[np.float32] = np.zeros(inputs, np.float32)
        self.output: NDArray[np.float32] = np.zeros(outputs, np.float32)
        source, result = session.get_inputs()[0], session.get_outputs()[0]
        feed = {source.name: self.input.reshape(_frame_shape(source.shape, inputs))}
        self.run: Callable[[], None] = partial(_run_and_copy, session, feed, self.output)
        # skl2onnx declares one output value for a regressor of many, and onnxruntime then binds no buffer.
        if math.prod(shape := _frame_shape(result.shape, outputs)) != outputs:
            return
        binding = session.io_binding()
        binding.bind_input(source.name, "cpu", 0, np.float32, feed[source.name].shape, self.input.ctypes.data)
        binding.bind_output(result.name, "cpu", 0, np.float32, shape, self.output.ctypes.data)
        # The public method only forwards to the native one, at the price of a Python call for each frame.
        native = hasattr(session, "_sess") and hasattr(binding, "_iobinding")
        runner, bound = (session._sess, binding._iobinding) if native else (session, binding)
        self.run = partial(runner.run_with_iobinding, bound, _RUN_OPTIONS)
        # The binding holds bare addresses, so whoever holds `run` must keep what they point to.
        vars(self.run)["owned"] = self.input, self.output, binding, session


def _run_and_copy(session: InferenceSession, feed: dict[str, Any], output: NDArray[np.float32]) -> None:
    output[:] = session.run(None, feed, _RUN_OPTIONS)[0].reshape(output.shape)


def open_network(files: BundleFiles, inputs: int, outputs: int) -> InferenceSession:
    """Open a session, and check that it runs with these numbers of values. Raises `ModelError`."""
    path = files.folder / NETWORK_FILE
    session = _open_with_weights(files) if files.external else _open(files.network, path)
    for kind, ports in (("input", session.get_inputs()), ("output", session.get_outputs())):
        if len(ports) != 1:
            raise ModelError(f"{path} has {len(ports)} {kind} tensors; a model has exactly one")
        if ports[0].type != "tensor(float)":
            raise ModelError(f"{path}: its {kind} is {ports[0].type}; export it as float32")
    _try_out(path, session, inputs, outputs)
    return session


def _open(source: bytes | str, path: Path) -> InferenceSession:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_cpu_mem_arena = options.enable_mem_pattern = False  # malloc is quicker for small tensors
    options.log_severity_level = 4  # failures reach the caller as exceptions
    for pool in ("intra_op", "inter_op"):
        options.add_session_config_entry(f"session.{pool}.allow_spinning", "0")
    try:
        return InferenceSession(source, options, providers=["CPUExecutionProvider"])
    except Exception as error:  # onnxruntime's errors have no base of their own
        raise ModelError(f"{path}: onnxruntime cannot load it: {error!s:.400}") from None


def _open_with_weights(files: BundleFiles) -> InferenceSession:
    """onnxruntime maps files of weights, and dies if one is overwritten, so it gets copies of its own."""
    copy = _private_copy(files)
    _remove_leftovers(copy.parent)
    remove = partial(shutil.rmtree, copy, ignore_errors=True)
    try:
        session = _open(str(copy / NETWORK_FILE), files.folder / NETWORK_FILE)
        # Windows removes no file while it is mapped, which it is until the native session has gone.
        weakref.finalize(getattr(session, "_sess", session), remove)
        return session
    finally:
        remove()


def _remove_leftovers(parent: Path) -> None:
    """On Windows a process leaves the copies that it still had mapped. Those in use cannot be removed."""
    if sys.platform == "win32":
        for copy in parent.glob(f"{_COPY_PREFIX}*"):
            with suppress(OSError):
                if time.time() - copy.stat().st_mtime > _LONGEST_LOAD:
                    shutil.rmtree(copy)


def _private_copy(files: BundleFiles) -> Path:
    for parent in (None, "/dev/shm"):  # the second is writable in a read-only container
        with suppress(OSError):
            copy = Path(tempfile.mkdtemp(prefix=_COPY_PREFIX, dir=parent))
            try:
                for name, data in {NETWORK_FILE: files.network, **files.external}.items():
                    (copy / name).parent.mkdir(parents=True, exist_ok=True)
                    (copy / name).write_bytes(data)
                return copy
            except OSError:
                shutil.rmtree(copy, ignore_errors=True)
    raise ModelError(
        f"{files.folder}: no temporary folder can take a copy of its weights; "
        f"set TMPDIR, or export them inside {NETWORK_FILE}"
    )


def _frame_shape(declared: list[Any], size: int) -> list[int]:
    """Return one frame's shape. An open last axis holds the values; other open axes are the batch."""
    shape = [length if isinstance(length, int) else 1 for length in declared or [None, None]]
    if math.prod(shape) == 1 and not (declared and isinstance(declared[-1], int)):
        shape[-1] = size
    return shape


def _try_out(path: Path, session: InferenceSession, inputs: int, outputs: int) -> None:
    """A declared output shape may be open or wrong, so only a run tells its size."""
    source = session.get_inputs()[0]
    shape, results = _frame_shape(source.shape, inputs), []
    if math.prod(shape) != inputs:
        raise ModelError(f"{path} has {math.prod(shape)} input values, but its manifest describes {inputs}")
    try:
        found = session.run(None, {source.name: np.zeros(shape, np.float32)})[0].size
        if found == outputs:
            network = Network(session, inputs, outputs)
            for level in (0.0, 0.5, 1.0):
                network.input[:] = level
                network.run()
                results.append(network.output.copy())
    except Exception as error:
        raise ModelError(f"{path} does not run with its manifest's sizes: {error!s:.400}") from None
    if found != outputs:
        raise ModelError(f"{path} has {found} output values, but its manifest describes {outputs}")
    if not np.isfinite(results).all():
        raise ModelError(f"{path} gives NaN or infinity for inputs between 0 and 1")
