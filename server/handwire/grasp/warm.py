"""Compiles the kernels that only some frames of the grip rules call."""

import numpy as np

from handwire.grasp.gestures import GestureReader
from handwire.grasp.pads import measure_pads, pads_of
from handwire.grasp.paper import opposition_of
from handwire.hand.rig_files import load_rig
from handwire.hand.skeleton import SEGMENTS
from handwire.scene.shapes import pack
from handwire.skin.contacts import CONTACT


def warm_up_rules() -> None:
    rig = load_rig()
    GestureReader(rig).mismatches()
    opposition_of(np.zeros(0, CONTACT))
    measure_pads(pads_of(rig), np.zeros((SEGMENTS, 8)), pack(()), 0, np.zeros(0, np.int64))
