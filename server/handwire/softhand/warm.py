"""Compiles the soft hand's kernels before a frame needs them."""

from functools import cache

import numpy as np

from handwire.bodies.contacts import empty_contacts
from handwire.grasp.warm import warm_up_rules
from handwire.hand.rig_files import load_rig
from handwire.hand.skeleton import LAST_BONES
from handwire.scene.scene_format import parse_scene
from handwire.softhand.collision.separation import push_out
from handwire.softhand.hand import AT_ORIGIN, SoftHand


@cache
def warm_up() -> None:
    """Compile or load every kernel that a soft hand calls, by dropping a small mesh on the thumb."""
    rig = load_rig()
    pyramid = {
        "id": 1,
        "shape": "mesh",
        "vertices": (0.004 * np.eye(4, 3)).tolist(),
        "triangles": [[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]],
        "mass": 0.1,
    }
    hand = SoftHand(rig, parse_scene({"format": 1, "hand": "soft", "objects": [pyramid]}))
    on_thumb = hand.layers.vertices[np.argmax(hand.layers.bones[:, 0] == LAST_BONES[0])]
    hand.move_objects({1: np.concatenate([on_thumb, AT_ORIGIN[3:]])})
    for _ in range(2):
        hand.step(rig.rest_angles, np.array(AT_ORIGIN), 0.01)
    push_out(hand.solver.flesh.x, empty_contacts(1))
    warm_up_rules()
    hand.object_poses()
