"""Compiles the rigid hand's kernels before a frame needs them."""

from functools import cache

import numpy as np

from handwire.grasp.warm import warm_up_rules
from handwire.hand.anatomy import anatomy_of
from handwire.hand.joints import FLEXIONS, SPREAD
from handwire.hand.kinematics import pose_points
from handwire.hand.rig_files import load_rig
from handwire.rigid.collider import MOST_NEARBY
from handwire.rigid.hand import RigidHand
from handwire.rigid.pinching import Pinch
from handwire.scene.objects import Scene
from handwire.scene.scene_format import parse_object
from handwire.world.hand import AT_ORIGIN
from handwire.world.world import World


@cache
def compile_kernels() -> None:
    """Compile or load every kernel that a live rigid hand calls."""
    # A pinch on a ball, among more objects than a hand attends to at once, takes nearly every path.
    rig = load_rig()
    coordinates = anatomy_of(rig).rest.copy()
    coordinates[:2, FLEXIONS], coordinates[0, SPREAD] = np.radians([[14, 20, 15], [48, 45, 25]]), -0.1
    angles = anatomy_of(rig).angles(coordinates)
    middle = pose_points(rig, angles)[[4, 8]].mean(axis=0).tolist()
    ball = {"shape": "sphere", "radius": 0.012, "position": middle, "mass": 0.1}
    bystanders = [{**ball, "position": [0.0, 0.1, -0.1]}] * (MOST_NEARBY + 1)
    items = [parse_object({"id": k, **item}) for k, item in enumerate([ball, *bystanders])]
    world = World(Scene(tuple(items)))
    hand = world.add_hand(rig, RigidHand)
    world.set_target(hand, angles, AT_ORIGIN)
    for _ in range(3):
        world.step(0.1)
    warm_up_rules()
    Pinch(hand.collider, 1).follow(0, hand.tracked, hand.tracked)
