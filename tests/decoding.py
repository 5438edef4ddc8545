import numpy as np

from handwire.blocks import Block
from handwire.hand.lanes import from_lanes
from handwire.solvers.decoder import decode_rotations
from handwire.solvers.state import WORK


def decoded(decoding, output):
    """The (15, 3, 3) rotations that a network's output stands for."""
    work = Block(WORK)
    assert decode_rotations(decoding, np.float32(output), work)
    return from_lanes(work["frames"]).reshape(15, 3, 3)
