"""What the hand does about a grip on a body with mass, beyond following the tracked pose.

A real hand stops closing once it holds something, and squeezes harder as the load grows. Tracked fingers
feel nothing and do neither, so the simulated ones do it for them. An assisted grip also gets a `Tether`.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from handwire.grasp.gestures import Gesture
from handwire.grasp.grip import GripTracker
from handwire.grasp.rules import Grip
from handwire.hand.layout import TIPS
from handwire.hand.skeleton import BONES, FLEX, PALM, SEGMENTS, read_angles, write_angles
from handwire.kernels.compiling import Array, Floats
from handwire.softhand.dynamics.drive import relaxed_effort
from handwire.softhand.dynamics.posture import Posture
from handwire.softhand.dynamics.tether import Tether, tether_of
from handwire.softhand.letting_go import Release, release_of, velocity_with_palm
from handwire.softhand.pressures import Pressures, pressures_on
from handwire.softhand.solver import SoftSolver

_FIRM = 1.0  # newtons on a bone and those beyond it, at which its joint stops closing
_LEAD = 0.05  # radians by which a stopped joint's target stays ahead of it
_CREEPING = 0.5  # rad/s at which a stop gives way for a finger that is off a held body
_CLOSING = 4.0  # and while nothing is held
_LIGHTEST = 1.0  # newtons: the least load that fingers squeeze for
_MOST_SQUEEZE = 10.0  # newtons from one bone
_HEAVIEST = 20.0  # newtons of weight that the hand braces for
# Flesh answers late, so to the palm a swung body seems several times as heavy as it is.
_SWINGING, _HARDEST_SWING = 10.0, 100.0  # times its mass; newtons
_JITTER = 5.0  # m/s² of tracked acceleration that is taken for noise
_EASING = 0.15  # seconds in which the squeeze follows a falling load; a rising one it follows at once
_SHORTEST_FRAME = 0.005  # seconds; over less, the tracked acceleration is mostly noise
_LOST = 0.02  # metres that a body may slip on its tether in a second before the grip ends
_GRACE = 0.05  # seconds for which a grip by friction is still reported when it seems to fail
_REMEMBERED = 15  # frames
_WRIST = 0


@dataclass
class _Hold:
    grip: Grip
    tether: Tether | None
    velocities: list[Floats] = field(default_factory=list)
    """That the tracked hand gave the body in the last few frames, newest first."""
    load: float = 0.0
    bracing: float = 0.0
    """Newtons each: that the fingers squeeze for, and that the arm adds to its strength."""
    failing: float = math.inf
    """Seconds since the hand last held the body."""

    @property
    def reported(self) -> bool:
        return self.failing <= _GRACE

    def has_slipped(self, dt: float) -> bool:
        """Small knocks are forgiven over time."""
        if self.tether is None:
            return False
        self.tether.slipped[0] = max(self.tether.slipped[0] - _LOST * dt, 0.0)
        return bool(self.tether.slipped[0] > _LOST)


class Holding:
    """Between frames, the tracker has only those grips that hold. The rest wait here, as attempts."""

    def __init__(self, solver: SoftSolver, tracker: GripTracker, assisted: bool) -> None:
        self._solver, self._tracker, self._assisted = solver, tracker, assisted
        self._holds: dict[int, _Hold] = {}
        self._releases: dict[int, Release] = {}
        """Both by object id."""
        self._stops = np.full(BONES, np.inf)
        """Radians of flexion beyond which each joint's target does not go."""
        self.tracked, self._aimed, self._shown = np.zeros((3, BONES, 3))
        """The joints' coordinates."""
        self._before = solver.target.copy()

    def stopped(self, angles: Array) -> Floats:
        """The tracked angles, without what the fingers close beyond their hold."""
        angles = np.array(angles, np.float64)
        read_angles(self._solver.skeleton, angles, self.tracked)
        self._aimed[:] = self.tracked
        self._aimed[:, FLEX] = np.minimum(self.tracked[:, FLEX], self._stops)
        write_angles(self._solver.skeleton, self._aimed, self.tracked, angles)
        return angles

    def let_go(self, ids: Iterable[int]) -> None:
        """End any hold on these objects, since they or the hand have jumped."""
        for object_id in ids:
            self._releases.pop(object_id, None)
            if self._holds.pop(object_id, None):
                self._tracker.grips.pop(object_id, None)

    def leap(self, target: Posture, ids: Array) -> None:
        """Take the hand to a far target at once, with what it holds."""
        self._solver.leap(target, [_row(ids, i) for i, hold in self._holds.items() if hold.reported])
        self._before = self._solver.target.copy()
        self._releases.clear()

    def tie(self, ids: Array) -> None:
        """Give the solver its tethers, for bodies in the order of `ids`."""
        tethers = {object_id: hold.tether for object_id, hold in self._holds.items()}
        self._solver.tethers = [t._replace(body=_row(ids, i)) for i, t in tethers.items() if t is not None]

    def restore_attempts(self) -> None:
        """Call this before the tracker's update, and `update` after it."""
        self._tracker.grips.update((object_id, hold.grip) for object_id, hold in self._holds.items())

    def update(self, ids: Array, shown: Floats, dt: float) -> None:
        """Judge each grip after a step, and prepare the next step. `shown` is the simulated hand's angles."""
        solver, tracker = self._solver, self._tracker
        solver.effort, firm, secure = relaxed_effort(), np.zeros(SEGMENTS), True
        holds, self._holds = self._holds, {}
        opened = {i: hold for i, hold in holds.items() if hold.tether is not None and i not in tracker.grips}
        for object_id, grip in list(tracker.grips.items()):
            k = _row(ids, object_id)
            if solver.bodies.inverse_masses[k] == 0.0:
                continue
            hold, pressures = holds.get(object_id) or self._begin(k, grip), pressures_on(solver, k)
            tracker.started -= object_id not in holds
            if hold.has_slipped(dt):
                del tracker.grips[object_id]
                continue
            self._holds[object_id], was_reported = hold, hold.reported
            holds_it = self._squeeze(k, pressures, self._load(hold, k, dt)) or hold.tether is not None
            hold.failing = 0.0 if holds_it else hold.failing + dt
            tracker.started += hold.reported and not was_reported
            if not hold.reported:
                del tracker.grips[object_id]
            secure &= hold.reported
            # A pinch keeps its body between the fingertips, and can move it about.
            firm += pressures.forces * (grip.kind != Gesture.PINCH)
        solver.effort = solver.effort._replace(bracing=math.fsum(h.bracing for h in self._holds.values()))
        self._move_stops(firm, secure, shown, dt)
        self._follow_releases(ids, opened, dt)
        self._before = solver.target.copy()
        self.tie(ids)

    def _begin(self, k: int, grip: Grip) -> _Hold:
        solver = self._solver
        if not self._assisted or solver.bodies.frictions[k] == 0.0:
            return _Hold(grip, None)
        landmarks = (int(TIPS[0]), int(TIPS[grip.finger])) if grip.kind == Gesture.PINCH else (_WRIST, _WRIST)
        return _Hold(grip, tether_of(solver.bodies, k, solver.posture, solver.target, landmarks))

    def _load(self, hold: _Hold, k: int, dt: float) -> Floats:
        """The force, in the world, that it takes to carry the body as the tracked hand moves."""
        solver = self._solver
        hold.velocities = [velocity_with_palm(solver, k, self._before, dt), *hold.velocities[:_REMEMBERED]]
        change = (hold.velocities[0] - hold.velocities[:2][-1]) / max(dt, _SHORTEST_FRAME)
        mass = 1.0 / float(solver.bodies.inverse_masses[k])
        force = mass * (change - solver.gravity)
        size, easing = math.hypot(*force), math.exp(-dt / _EASING)
        hold.load = min(max(size, hold.load * easing, _LIGHTEST), _HEAVIEST)
        weight = min(math.hypot(*solver.gravity) * mass, _HEAVIEST)
        swing = min(_SWINGING * mass * max(math.hypot(*change) - _JITTER, 0.0), _HARDEST_SWING)
        hold.bracing = max(weight + swing, hold.bracing * easing, _LIGHTEST)
        return force * (hold.load / max(size, 1e-9))

    def _squeeze(self, k: int, pressures: Pressures, load: Floats) -> bool:
        """Have the fingers carry a load. Returns whether the hand has the body, or could lift it."""
        solver, effort = self._solver, self._solver.effort
        pushes, enough = pressures.carrying(load @ solver.posture.turns[PALM], solver.bodies.frictions[k])
        excess, pushing = np.linalg.norm(pushes, axis=1).max() / _MOST_SQUEEZE, pushes.any(axis=1)
        effort.forces[pushing] = pushes[pushing] / max(excess, 1.0)
        effort.points[pushing] = pressures.points[pushing]
        if not pressures.supported:
            return bool(pressures.forces.any())
        light = math.hypot(*solver.gravity) < _HEAVIEST * solver.bodies.inverse_masses[k]
        return bool(enough and excess <= 1.0 and light)

    def _move_stops(self, forces: Floats, secure: bool, shown: Floats, dt: float) -> None:
        """Until a grip is `secure` the fingers go on closing, but slowly, to draw the body in."""
        stops, aimed = self._stops, self._aimed[:, FLEX]
        if not self._holds:
            stops[aimed < stops] = np.inf
            stops += _CLOSING * dt
            return
        beyond = np.cumsum(forces[:BONES].reshape(5, 3)[:, ::-1], axis=1)[:, ::-1].ravel()
        read_angles(self._solver.skeleton, shown, self._shown)
        stopping = (beyond > _FIRM) & (aimed < stops)
        stops[stopping] = np.minimum(aimed, self._shown[:, FLEX] + _LEAD)[stopping]
        stops += (_CREEPING * (beyond == 0.0) if secure else _CLOSING * (beyond < _FIRM)) * dt

    def _follow_releases(self, ids: Array, opened: dict[int, _Hold], dt: float) -> None:
        solver = self._solver
        self._releases = {i: r for i, r in self._releases.items() if not r.over and i not in self._holds}
        for object_id, release in self._releases.items():
            release.steady(solver, _row(ids, object_id), self._before, dt)
        for object_id, hold in opened.items():
            self._releases[object_id] = release_of(solver, _row(ids, object_id), hold.velocities, dt)


def _row(ids: Array, object_id: int) -> int:
    return int((ids == object_id).argmax())
