"""The recent path of a palm, from which its speed is read."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from handwire.kernels.compiling import Floats
from handwire.world.tuning import HOLDING


class Twist(NamedTuple):
    """The speeds of a rigid motion in the world: m/s at the point `origin`, and rad/s."""

    origin: Floats
    velocity: Floats
    spin: Floats

    def velocity_at(self, points: Floats) -> Floats:
        return self.velocity + np.cross(self.spin, points - self.origin)


class PalmMotion:
    def __init__(self) -> None:
        self._history: deque[tuple[float, Floats]] = deque(maxlen=256)

    def add(self, palm: Floats, dt: float, teleported: bool) -> None:
        """Record the palm's position and quaternion, `dt` seconds after the last."""
        history = self._history
        if teleported:
            history.clear()
        clock = history[-1][0] + dt if history else 0.0
        history.append((clock, palm.copy()))
        while len(history) > 2 and clock - history[1][0] >= HOLDING.longest_opening + HOLDING.speed_window:
            history.popleft()

    def twist(self, within: float = 0.0) -> Twist:
        """Return the motion now, or when it was fastest in the last `within` seconds."""
        history, moves = list(self._history), []
        newest, latest = history[-1]
        for end, (now, new) in reversed(list(enumerate(history))):
            if newest - now > min(within, HOLDING.longest_opening):
                break
            earlier = (past for past in reversed(history[:end]) if now - past[0] >= HOLDING.speed_window)
            then, old = next(earlier, history[0])
            moves.append((old, new, now - then or math.inf))
        old, new, seconds = max(moves, key=lambda move: math.dist(move[0][:3], move[1][:3]) / move[2])
        turn = Rotation.from_quat(new[3:]) * Rotation.from_quat(old[3:]).inv()
        return Twist(latest[:3], (new[:3] - old[:3]) / seconds, turn.as_rotvec() / seconds)
