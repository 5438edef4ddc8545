"""Compiles the soft hand's kernels before a frame needs them."""

from functools import cache

import numpy as np

from handwire.bodies.contacts import empty_contacts
from handwire.bodies.loose_bodies import PYRAMID
from handwire.grasp.warm import warm_up_rules
from handwire.hand.rig_files import load_rig
from handwire.hand.skeleton import LAST_BONES
from handwire.scene.scene_format import parse_scene
from handwire.softhand.collision.separation import push_out
from handwire.softhand.hand import SoftHand
from handwire.world.hand import AT_ORIGIN
from handwire.world.world import World


@cache
def warm_up() -> None:
    """Compile or load every kernel that a soft hand calls, by dropping a small mesh on the thumb."""
    rig = load_rig()
    world = World(parse_scene({"format": 1, "hand": "soft", "objects": [PYRAMID]}))
    hand = world.add_hand(rig, SoftHand)
    on_thumb = hand.layers.vertices[np.argmax(hand.layers.bones[:, 0] == LAST_BONES[0])]
    world.move_objects(np.array([1]), np.array([[*on_thumb, *AT_ORIGIN[3:]]]))
    for _ in range(2):
        world.step(0.01)
    push_out(hand.solver.flesh.x, empty_contacts(1))
    warm_up_rules()
