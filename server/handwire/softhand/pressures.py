"""This module finds where the hand presses on a body, and what would carry it, in the palm's frame."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from handwire.bodies.contacts import PUSHED, SKIN, SURFACE
from handwire.bodies.tuning import MOTION
from handwire.hand.skeleton import PALM, SEGMENTS
from handwire.kernels.compiling import Floats
from handwire.softhand.solver import SoftSolver
from handwire.softhand.tuning import CARRYING

# A contact's force is a sum of these, each with a unit push: friction along two tangents, and in twist.
_FRICTIONS = np.vstack([np.eye(3), -np.eye(3)])


class Pressures(NamedTuple):
    forces: Floats
    """(16,): each segment's newtons along the normals."""
    points: Floats
    normals: Floats
    """(16, 3) each: means, weighted by force. The normals point out of the body."""
    centre: Floats
    """This is the body's centre of mass."""
    supported: bool
    """This is true if the body touches another one too."""

    def carrying(self, load: Floats, friction: float) -> tuple[Floats, bool]:
        """Return the gentlest (16, 3) forces that friction allows to carry `load`, and whether they do."""
        pushes, touching = np.zeros((SEGMENTS, 3)), np.flatnonzero(self.forces)
        if not len(touching):
            return pushes, False
        normals = self.normals[touching]
        normals = normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-9)
        first = np.cross(normals, np.eye(3)[abs(normals).argmin(axis=1)])
        first /= np.maximum(np.linalg.norm(first, axis=1, keepdims=True), 1e-9)
        amounts = CARRYING.friction_share * friction * _FRICTIONS
        forces = amounts[:, :2] @ np.stack([first, np.cross(normals, first)], axis=1) - normals[:, None]
        torques = np.cross((self.points[touching] - self.centre)[:, None], forces)
        torques += MOTION.pad_arm * amounts[:, 2:] * normals[:, None]
        effects = np.concatenate([forces, torques / CARRYING.torque_arm], axis=2).reshape(-1, 6).T
        count = effects.shape[1]
        wanted = np.concatenate([load, np.zeros(3 + count)])
        shares = nnls(
            np.vstack([effects, CARRYING.squeeze_cost * np.eye(count)]), wanted, maxiter=100 * count
        )[0]
        pushes[touching] = (shares.reshape(len(touching), -1, 1) * forces).sum(axis=1)
        return pushes, bool(
            np.linalg.norm(effects @ shares - wanted[:6]) <= CARRYING.uncarried_share * np.linalg.norm(load)
        )


def pressures_on(solver: SoftSolver, k: int) -> Pressures:
    """Sum up the last substep's contacts with body k."""
    contacts, palm = solver.contacts, solver.posture.turns[PALM]
    pairs = contacts.pairs[: contacts.used[0]]
    on_skin = pairs[:, PUSHED] == SKIN
    rows = np.flatnonzero(on_skin & (pairs[:, SURFACE] == k))
    normals, weights = contacts.normals[rows], np.zeros((SEGMENTS, len(rows)))
    pressing = np.maximum((contacts.forces[rows] * normals).sum(axis=1), 0.0)
    weights[solver.segments[contacts.corners[rows, 0]], np.arange(len(rows))] = pressing
    forces = weights.sum(axis=1)
    weights /= np.maximum(forces, 1e-30)[:, None]
    points = weights @ (contacts.points[rows] - solver.posture.origin) @ palm
    centre = (solver.bodies.centre(k) - solver.posture.origin[0]) @ palm
    return Pressures(forces, points, weights @ normals @ palm, centre, bool((pairs[~on_skin] == k).any()))
