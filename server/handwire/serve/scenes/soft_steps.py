"""One step of a live soft hand, in its own thread, and what the dashboard is shown of the result."""

from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from handwire.bodies.bodies import Stage
from handwire.kernels.compiling import Floats
from handwire.serve.scenes.drawing import as_text
from handwire.serve.scenes.report import report
from handwire.softhand.hand import SoftHand
from handwire.wire.scene import POSE_RECORD, Contacts
from handwire.wire.soft import SoftFrame

_FULL_PRESSURE = 100e3  # pascals


class Order(NamedTuple):
    """A solved frame."""

    seq: int
    time: float
    arrived: float
    angles: Floats
    palm: Floats


class Result(NamedTuple):
    """Copies, so that the loop can read them during the next step."""

    order: Order
    frame: SoftFrame
    contacts: Contacts
    stage: Stage
    pressures: Floats
    grips_started: int


def run_step(
    hand: SoftHand, order: Order, dt: float, skipped: int, stage: Stage | None, moves: dict[int, Floats]
) -> Result:
    started = perf_counter()
    if stage is not None:
        hand.use(stage)
    if moves:
        hand.move_objects(moves)
    hand.step(order.angles, order.palm, dt)
    seconds, shapes, palm = perf_counter() - started, hand.stage.shapes, hand.palm
    moving = shapes.masses > 0.0
    objects = np.zeros(moving.sum(), POSE_RECORD)
    objects["id"], objects["pose"] = shapes.ids[moving], hand.object_poses()[moving]
    skin, forces = hand.skin_vertices().copy(), hand.touches.forces
    frame = SoftFrame(order.seq, order.time, skipped, hand.resets, seconds * 1e6, forces, palm, skin, objects)
    contacts = report(order.seq, order.time, hand.tracker, shapes, palm, seconds)
    frozen = shapes._replace(positions=shapes.positions.copy(), rotations=shapes.rotations.copy())
    pressures = hand.touches.vertex_forces / hand.solver.flesh.areas
    return Result(order, frame, contacts, hand.stage._replace(shapes=frozen), pressures, hand.tracker.started)


def describe_skin(result: Result, skipped: int) -> dict[str, Any]:
    """The live feed's "soft", in the frame of the tracked palm."""
    frame, palm = result.frame, result.order.palm
    vertices = (frame.vertices - palm[:3]) @ Rotation.from_quat(palm[3:]).as_matrix()
    scale = float(abs(vertices).max()) / 32767
    return {
        "vertices": as_text(np.rint(vertices / scale), "<i2"),
        "scale": scale,
        "pressure": as_text(np.ceil(255 * np.clip(result.pressures / _FULL_PRESSURE, 0.0, 1.0)), "u1"),
        "forces": frame.forces.round(3).tolist(),
        "step_us": round(frame.step_us, 1),
        "resets": frame.resets,
        "skipped": skipped,
    }
