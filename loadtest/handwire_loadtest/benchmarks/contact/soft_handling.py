"""A soft hand with and without assistance: fists, throws, presses, and a floor full of objects."""

from itertools import product
from time import thread_time
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from handwire.hand.anatomy import anatomy_of
from handwire.hand.rig import Rig
from handwire.kernels.compiling import Floats
from handwire.scene.scene_format import parse_object
from handwire.scene.shapes import Shapes, distances
from handwire.scene.surfaces import surface_of
from handwire.softhand.warm import warm_up
from handwire_loadtest.benchmarks.contact.soft_contact import fluted_bowl
from handwire_loadtest.benchmarks.contact.soft_scenes import Motion, curled, ramp, sized_rig, soft_hand
from handwire_loadtest.benchmarks.contact.solo import Solo
from handwire_loadtest.benchmarks.harness import JsonOption, command, save_json
from handwire_loadtest.report import print_table

Fields = dict[str, Any]

RATE = 60.0
BALL = {"shape": "sphere", "radius": 0.03, "mass": 0.15}
BAR = {"shape": "box", "size": [0.3, 0.03, 0.03], "mass": 0.3}
TABLE = {"shape": "box", "size": [0.4, 0.04, 0.4], "position": [0, -0.02, 0]}
HELD = {"ball": BALL, "bar": BAR}
OBSTACLES: dict[str, Fields] = {
    "table": TABLE,
    "table's edge": {**TABLE, "position": [0.31, -0.1, 0.013], "rotation": [0, 0, -0.2588, 0.9659]},
    "thin rail": {"shape": "box", "size": [0.002, 0.1, 0.4], "position": [0.095, -0.04, 0]},
}
_UP, _FORWARD = np.array([0.0, 1.0, 0.0]), np.array([0.0, 0.0, 1.0])
_CLOSED, _LIFTED, _LIFT = 0.3, 0.6, 0.1  # seconds, and metres
_HIGH = 0.07  # metres that an object must rise to count as lifted
_HEIGHT, _BEHIND = 0.05, 0.005  # metres from the object's middle to the middle knuckle


def on_the_table(item: Fields) -> Fields:
    return {**item, "position": [0, item.get("radius") or item["size"][1] / 2, 0]}


def taking(rig: Rig, item: Fields, seconds: float, opening: float = np.inf, amiss: Any = 0.0) -> Motion:
    """From above, with the fingers along z, close to a full fist through the object and lift it."""
    times, axes = np.arange(0.0, seconds, 1.0 / RATE), anatomy_of(rig).palm_axes
    closure = ramp(times, 0.0, _CLOSED) - (ramp(times, opening, opening + 0.1) if opening < seconds else 0.0)
    turn = Rotation.align_vectors([_FORWARD, -_UP], axes.T[1:])[0]
    start = (
        on_the_table(item)["position"]
        + _HEIGHT * _UP
        - _BEHIND * _FORWARD
        - turn.apply(np.array(rig.points[9]))
    )
    path = start + amiss + np.outer(ramp(times, _CLOSED, _LIFTED), _LIFT * _UP)
    return Motion(
        times, curled(rig, closure[:, None]), np.hstack([path, np.tile(turn.as_quat(), (len(times), 1))])
    )


def play(hand: Solo, motion: Motion) -> Floats:
    """(n, 3): where the first object was after each frame."""
    path = []
    for step in motion.steps():
        hand.step(*step)
        path.append(hand.object_poses()[0, :3])
    return np.array(path)


def is_lifted(rig: Rig, item: Fields, assist: bool, amiss: Any = 0.0) -> bool:
    hand = soft_hand(rig, [on_the_table(item), TABLE], assist=assist)
    path = play(hand, taking(rig, item, _LIFTED + 0.3, amiss=amiss))
    return bool(path[-1, 1] - path[0, 1] > _HIGH)


def throw(rig: Rig, item: Fields, speed: float, assist: bool) -> float:
    """Reach the speed in 0.2 s, open in 0.1 s and stop. Returns the object's level speed, if lifted."""
    motion = taking(rig, item, _LIFTED + 0.45, opening=_LIFTED + 0.2)
    times = motion.times - _LIFTED
    speeds = speed * (ramp(times, 0.0, 0.2) - ramp(times, 0.3, 0.45))
    motion.palms[:, :3] += np.outer(np.cumsum(speeds) / RATE, _FORWARD)
    path = play(soft_hand(rig, [on_the_table(item), TABLE], assist=assist), motion)
    if path[times > 0.0][0, 1] - path[0, 1] < _HIGH:
        return np.nan
    return float(np.linalg.norm((path[-1] - path[-2])[[0, 2]]) * RATE)


def overlap(hand: Solo, a: int, b: int) -> float:
    """Metres by which one object is inside another, by random points on both surfaces."""

    def deepest(shapes: Shapes, inner: int, outer: int) -> float:
        vertices, faces = surface_of(hand.objects.items[inner])
        weights = np.random.default_rng(0).dirichlet([0.3] * 3, (len(faces), 20))
        points = (weights @ vertices[faces]).reshape(-1, 3) @ shapes.rotations[inner].T + shapes.positions[
            inner
        ]
        return -float(distances(shapes, outer, points).min())

    return max(deepest(hand.shapes, a, b), deepest(hand.shapes, b, a))


def press_held(rig: Rig, item: Fields, obstacle: Fields, assist: bool) -> float:
    """Bring the tracked hand 8 cm below where it took the object. Returns the deepest overlap, if lifted."""
    motion = taking(rig, item, _LIFTED + 0.5)
    motion.palms[:, 1] -= (_LIFT + 0.08) * ramp(motion.times, _LIFTED, _LIFTED + 0.3)
    hand = soft_hand(rig, [on_the_table(item), TABLE], assist=assist)
    depths: list[float] = []
    for time, step in zip(motion.times, motion.steps(), strict=True):
        if time >= _LIFTED and not depths:
            if hand.object_poses()[0, 1] < on_the_table(item)["position"][1] + _HIGH:
                return np.nan
            hand.edit([hand.objects.items[0], parse_object({"id": 2, **obstacle})])
        hand.step(*step)
        if time >= _LIFTED:
            depths.append(overlap(hand, 0, 1))
    return max(depths)


def press_table(rig: Rig, depth: float = 0.08) -> float:
    """A flat hand goes this far past the top of a table 4 cm thick. Returns its skin's least height."""
    motion = taking(rig, BALL, 1.0)
    hand, flat, palm, heights = soft_hand(rig, [TABLE]), motion.angles[0], motion.palms[0], []
    hand.step(flat, palm, 0.0)
    way = hand.skin_vertices()[:, 1].min() + depth
    for share in ramp(motion.times, 0.0, 0.3):
        hand.step(flat, palm - np.eye(7)[1] * way * share, 1.0 / RATE)
        heights.append(hand.skin_vertices()[:, 1].min())
    return float(min(heights))


def resting_ms(rig: Rig, counts: tuple[int, ...]) -> list[float]:
    """For each number of objects on a floor, a frame's median processor time after the first second."""
    kinds = [on_the_table(BALL), on_the_table(BAR), {**fluted_bowl(), "mass": 0.1, "position": [0, 0.032, 0]}]
    hands = []
    for count in counts:
        items = [kinds[k % 3 if k < 4 else k % 2] for k in range(count)]
        placed = [{**item, "position": [k + 1, item["position"][1], 0]} for k, item in enumerate(items)]
        hands.append(soft_hand(rig, [*placed, {"shape": "plane"}]))
    seconds = []
    for step, hand in product(taking(rig, BALL, 2.0).steps(), hands):
        started = thread_time()
        hand.step(*step)
        seconds.append(thread_time() - started)
    return (1e3 * np.median(np.reshape(seconds, (-1, len(hands)))[int(RATE) :], axis=0)).tolist()


def main(json: JsonOption = None) -> None:
    warm_up()
    rig, modes = sized_rig(0.18), (True, False)
    balls = [
        ({**BALL, "radius": radius}, np.array([x, 0.0, z]))
        for radius, x, z in product((0.02, 0.03, 0.04), (-0.015, 0.015), (-0.015, 0.015))
    ]
    rows: list[list[Any]] = [
        [
            f"balls lifted, of {len(balls)}",
            *(sum(is_lifted(rig, b, on, way) for b, way in balls) for on in modes),
        ]
    ]
    for name, speed in product(HELD, (1.0, 2.0, 4.0)):
        rows.append(
            [f"{name} thrown at {speed:g}, m/s", *(throw(rig, HELD[name], speed, on) for on in modes)]
        )
    for name, obstacle in (("ball", "table"), *product(["bar"], OBSTACLES)):
        depths = [1e3 * press_held(rig, HELD[name], OBSTACLES[obstacle], on) for on in modes]
        rows.append([f"{name} into {obstacle}, mm", *depths])
    print_table("A fist on an object (nan: it was not lifted)", ["", "assisted", "unassisted"], rows)
    lowest, (few, many) = press_table(rig), resting_ms(rig, (4, 40))
    print(f"Pressed 8 cm into a table, the skin stays {1e6 * lowest:.0f} µm above it.")
    print(f"A frame takes {few:.2f} ms beside 4 resting objects, and {many:.2f} ms beside 40.")
    if json:
        save_json(json, "soft_handling", {"rows": rows, "lowest": lowest, "resting_ms": [few, many]})


if __name__ == "__main__":
    command(main)
