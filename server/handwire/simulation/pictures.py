"""Saves a run as a picture, an animation or a mesh for each frame."""

from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

import numpy as np
from scipy.spatial.transform import Rotation

from handwire.errors import SceneError
from handwire.grasp.gestures import Gesture
from handwire.hand.anatomy import anatomy_of
from handwire.hand.rig import Rig
from handwire.kernels.compiling import Array, Floats
from handwire.recordings.atomic import replacing
from handwire.recordings.poses import PoseRecording
from handwire.scene.objects import Scene
from handwire.scene.surfaces import surface_of
from handwire.simulation.drawing import SKIN_COLOUR, View, render
from handwire.simulation.run import Run

_FREE, _GRIPPED, _GROUND = (0.45, 0.60, 0.90), (0.35, 0.78, 0.45), (0.85, 0.85, 0.85)
_FRAME_RATE, _MOST_FRAMES, _STILLS = 25, 500, 6


def pillow() -> tuple[ModuleType, ModuleType]:
    """Return Pillow's Image and ImageDraw, which come with matplotlib."""
    try:
        from PIL import Image, ImageDraw
    except ImportError:
        raise SceneError('pictures need an extra: pip install "handwire[plot]"') from None
    return Image, ImageDraw


class Film:
    def __init__(self, run: Run, scene: Scene, rig: Rig, motion: PoseRecording) -> None:
        self._run, self._scene, self._anatomy = run, scene, anatomy_of(rig)
        self._surfaces = [surface_of(item) for item in scene.objects]
        gripping = np.flatnonzero(run["grip"].any(axis=1))
        key = gripping[len(gripping) // 2] if len(gripping) else len(run["t"]) // 2
        self._side = Rotation.from_quat(motion.palms[key, 3:]).apply(
            self._anatomy.palm_axes @ [-1, -0.25, -0.3]
        )

    def save_picture(self, path: Path) -> None:
        """Save six moments of the run, each close up."""
        rows = np.linspace(0, len(self._run["t"]) - 1, _STILLS).round().astype(int)
        stills = [self._frame(row, self._view(slice(row, row + 1))) for row in rows]
        sheet = np.vstack([np.hstack(stills[: _STILLS // 2]), np.hstack(stills[_STILLS // 2 :])])
        with replacing(path) as temporary:
            pillow()[0].fromarray(sheet).save(temporary, "PNG")

    def save_animation(self, path: Path) -> None:
        """Save the run in real time, as seen by a still camera."""
        times, view = self._run["t"], self._view(slice(None))
        interval = max(1 / _FRAME_RATE, (times[-1] - times[0]) / _MOST_FRAMES)
        moments = times[0] + interval * np.arange(1 + (times[-1] - times[0]) // interval)
        rows = np.minimum(np.searchsorted(times, moments), len(times) - 1)
        frames = (pillow()[0].fromarray(self._frame(row, view)) for row in rows)
        with replacing(path) as temporary:
            duration = min(round(1000 * interval), 60_000)
            next(frames).save(
                temporary, "GIF", save_all=True, append_images=frames, duration=duration, loop=0
            )

    def save_meshes(self, folder: Path) -> None:
        """Save an OBJ file for each frame, with the skin and the objects in the run's own coordinates."""
        names = ["hand", *(f"object_{item.id}" for item in self._scene.objects)]
        for row in range(len(self._run["t"])):
            with replacing(folder / f"frame_{row:05d}.obj") as temporary, temporary.open("w") as file:
                first = 1
                for name, (vertices, faces) in zip(names, self._meshes(row), strict=True):
                    file.write(f"o {name}\n")
                    file.write("v %.7f %.7f %.7f\n" * len(vertices) % tuple(vertices.ravel().tolist()))
                    file.write("f %d %d %d\n" * len(faces) % tuple((faces + first).ravel().tolist()))
                    first += len(vertices)

    def _meshes(self, row: int) -> Iterator[tuple[Floats, Array]]:
        run = self._run
        yield run["skin"][row], run["faces"]
        for k, (vertices, faces) in enumerate(self._surfaces):
            turn = Rotation.from_quat(run["object_rotations"][row, k])
            position = run["object_positions"][row, k]
            if self._scene.objects[k].shape == "plane":  # show the part under the hand
                hand = turn.apply(run["skin"][0].mean(axis=0) - position, inverse=True)
                vertices = vertices + hand * [1, 0, 1]
            yield turn.apply(vertices) + position, faces

    def _view(self, rows: slice) -> View:
        """Return an upright view of these rows, from the thumb's side and a little above."""
        points = self._run["skin"][rows, ::8].reshape(-1, 3)
        level = self._side * [1, 0, 1] + [1e-6, 0, 0]
        forward = level / np.linalg.norm(level) + [0, -0.35, 0]
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        span = 2.1 * np.linalg.norm(points - centre, axis=1).max()
        return View(centre, forward, (0, 1, 0), max(float(span), 1.3 * self._anatomy.length))

    def _frame(self, row: int, view: View) -> Array:
        grips = self._run["grip"][row]
        colours = [SKIN_COLOUR] + [
            _GRIPPED if grip else _GROUND if item.shape == "plane" else _FREE
            for item, grip in zip(self._scene.objects, grips, strict=True)
        ]
        image_module, draw_module = pillow()
        drawn = [(*mesh, colour) for mesh, colour in zip(self._meshes(row), colours, strict=True)]
        image = image_module.fromarray(render(drawn, view))
        caption = "  ".join([f"{self._run['t'][row]:.2f} s", *(Gesture(g).name.lower() for g in grips if g)])
        draw_module.Draw(image).text((10, 8), caption, fill=(40, 40, 40), font_size=16)
        return np.asarray(image)
