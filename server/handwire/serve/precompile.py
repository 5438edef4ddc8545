"""Every kernel that a server can need, in the groups in which it loads them."""

import hashlib
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numba

from handwire.kernels.compiling import writable_cache
from handwire.kernels.loading import Preparation, compile_ahead, load_quietly, progress
from handwire.kernels.native import entry
from handwire.robot.loading import load_rig_or_robot
from handwire.robot.pipeline import compile_tree_kernels, needs_tree
from handwire.serve.stream.answering import entries
from handwire.serve.stream.fast_path import read_answerer
from handwire.serve.stream.scene_port import SceneClass
from handwire.solvers.frame import SOLVE_FRAME, solve_frame
from handwire.solvers.neural.bundle import load_model
from handwire.solvers.pipeline import warm_up
from handwire.solvers.state import skeleton_of

_GROUP_OF_PACKAGE = {"rigid": "rigid", "scene": "rigid", "softhand": "soft", "robot": "robot"}


def rig_kernels() -> None:
    """Load the kernels that check and measure a rig."""
    rig = load_model().rig
    skeleton_of(rig)
    rig.rest_angles.any()


def frame_kernel() -> None:
    entry(solve_frame, SOLVE_FRAME)


def solver_kernels() -> None:
    """Load the kernels that answer a frame, which are the same for every model."""
    warm_up(load_model())
    entries()
    read_answerer()


def load_solver_kernels() -> None:
    load_quietly(solver_kernels, polite=False, parts=(rig_kernels, frame_kernel, entries, read_answerer))


def load_robot_kernels(rig: str) -> None:
    """Load the joint-tree kernels, if the server's default `rig` needs them."""
    if needs_tree(load_rig_or_robot(rig)):
        load_quietly(compile_tree_kernels, polite=False)


def scene_preparations() -> list[Preparation]:
    from handwire.rigid.warm import compile_kernels
    from handwire.scene.mesh_building import compile_mesh_kernels
    from handwire.softhand.warm import warm_up

    return [compile_kernels, compile_mesh_kernels, warm_up]


def load_scene_kernels(*beside: Preparation) -> None:
    """Load the groups side by side, together with any others, so that no core idles while they compile."""
    with ThreadPoolExecutor() as threads:
        list(threads.map(lambda group: load_quietly(group, polite=False), [*scene_preparations(), *beside]))


def load_all_kernels() -> None:
    load_solver_kernels()
    load_scene_kernels(compile_tree_kernels)


def compile_scene_kernels_ahead() -> None:
    """Fill the cache without loading the kernels. A stamp file there saves later starts some seconds."""
    if (cache := writable_cache()) is None:
        return
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    state = sys.version, numba.__version__, [source.stat().st_mtime_ns for source in sources]
    digest, stamp = hashlib.sha256(repr(state).encode()).hexdigest().encode(), cache / "scene-kernels"
    with suppress(OSError):
        if (not stamp.exists() or stamp.read_bytes() != digest) and all(
            map(compile_ahead, scene_preparations())
        ):
            stamp.write_bytes(digest)


def progress_by_group() -> dict[str, float]:
    """Return the share done of each group that is being compiled: "solver", "rigid", "soft" or "robot"."""
    return {
        _GROUP_OF_PACKAGE.get(prepare.__module__.split(".")[1], "solver"): share
        for prepare, share in progress().items()
    }


def import_scenes() -> SceneClass:
    """The import is slow, so a server leaves it until a client sends a scene."""
    from handwire.serve.scenes.live_scene import LiveScene

    return LiveScene
