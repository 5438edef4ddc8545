"""The solver moves the skeleton, the flesh and the bodies together, one substep at a time."""

import numpy as np

from handwire.bodies.bodies import Bodies
from handwire.bodies.body_contacts import BODY_CONTACTS, add_body_contacts
from handwire.bodies.contacts import empty_contacts
from handwire.bodies.motion import SUBSTEP, predict_bodies
from handwire.bodies.sleep import wake_near
from handwire.bodies.substep import finish_substep
from handwire.hand.skeleton import PALM, SEGMENTS, Skeleton
from handwire.kernels.compiling import Floats
from handwire.skin.patches import halved_patches
from handwire.softhand.build.layers import Layers
from handwire.softhand.build.tetrahedra import enclosed_volume
from handwire.softhand.collision.detection import CULL_AS_CONVEX, find_skin_contacts
from handwire.softhand.collision.separation import find_overlaps, separate
from handwire.softhand.dynamics.balance import empty_balance
from handwire.softhand.dynamics.drive import drive, relaxed_effort
from handwire.softhand.dynamics.posture import Posture, advance, blend
from handwire.softhand.dynamics.reaction import add_reactions
from handwire.softhand.dynamics.step_limits import limit_step, no_motion, plan_step
from handwire.softhand.dynamics.tether import Tether, load_palm, pull_body
from handwire.softhand.tissue.flesh import build_flesh, carry, predict_flesh
from handwire.softhand.tissue.regions import build_regions, mark_near_regions, region_of_vertices
from handwire.softhand.tissue.tissue import Material, build_tissue
from handwire.softhand.tuning import FLESH


class SoftSolver:
    def __init__(
        self,
        layers: Layers,
        skeleton: Skeleton,
        bodies: Bodies,
        gravity: Floats,
        material: Material,
        method: int,
    ) -> None:
        self.skeleton, self.bodies, self.gravity = skeleton, bodies, gravity
        self.material, self.method = material, method
        self.abandoned = False
        """Any thread may set this to end a step early, since a step can take long in a crowded scene."""
        self.flesh = build_flesh(layers, skeleton)
        self.faces, self.segments = layers.faces, np.ascontiguousarray(layers.bones[:, 0])
        self.rest_volume = enclosed_volume(self.flesh.rest, layers.faces)
        self.patches = halved_patches(self.flesh.rest, layers.faces, self.segments)
        self._owners = region_of_vertices(self.patches, layers.skin_count)
        owners = np.resize(self._owners, layers.free_count)
        self.tissue = build_tissue(self.flesh.rest, layers.faces, layers.tetrahedra, owners, material)
        self._regions = build_regions(self.tissue, self._owners)
        self._active = np.ones(len(self.tissue.edges.starts) - 1, bool)
        capacity = layers.skin_count + 2 * len(layers.faces)
        self.contacts, self._overlaps = empty_contacts(capacity + BODY_CONTACTS), empty_contacts(capacity)
        self._every_vertex = np.ones(layers.skin_count, bool)
        self.jump(Posture(np.tile(np.eye(3), (SEGMENTS, 1, 1)), np.zeros((1, 3)), skeleton.points.copy()))

    def jump(self, posture: Posture) -> None:
        """Put the hand there at once, unstrained and touching nothing."""
        self.posture, self.target, self._before = posture.copy(), posture.copy(), posture.copy()
        flesh = self.flesh
        flesh.x[:] = flesh.anchors[:] = flesh.offsets[:] = 0.0
        flesh.hardness[:], flesh.compliances[:] = 1.0, flesh.compliance
        self._swell = 0.0
        carry(flesh, self.skeleton.points, posture)
        self.contacts.used[0] = 0
        self.contacts.memory_keys.fill(-1)
        self._balance = empty_balance()
        self._motion, self.effort = no_motion(), relaxed_effort()
        self.tethers: list[Tether] = []

    def leap(self, target: Posture, carried: list[int]) -> None:
        """Take the hand as it is, and these bodies, to the target's palm, passing nothing on the way."""
        turn = target.turns[PALM] @ self.target.turns[PALM].T
        shift = target.origin[0] - turn @ self.target.origin[0]
        flesh, bodies = self.flesh, self.bodies
        for points in (self.posture.origin, self.target.origin, flesh.x, flesh.anchors):
            points[:] = points @ turn.T + shift
        for posture in (self.posture, self.target):
            posture.turns[PALM] = turn @ posture.turns[PALM]
        flesh.offsets[:] = flesh.offsets @ turn.T
        self.contacts.memory_forces[:] = self.contacts.memory_forces @ turn.T
        wake_near(bodies, bodies.positions[carried], bodies.bounds[carried])
        bodies.positions[carried] = bodies.positions[carried] @ turn.T + shift
        bodies.rotations[carried] = turn @ bodies.rotations[carried]
        bodies.velocities[carried] = bodies.spins[carried] = 0.0

    def depth_inside(self, x: Floats | None = None) -> float:
        """Return the metres by which the skin, or another placing of it, is inside the bodies."""
        skin = self.flesh.x if x is None else x
        gaps = find_overlaps(skin, self.patches, self.bodies, self.method, self._overlaps)
        return abs(float(gaps.min(initial=0.0)))

    def advance(self, target: Posture, seconds: float) -> None:
        """Run for a while, during which the hand's target glides to `target`."""
        count = max(1, round(seconds / SUBSTEP))
        whole = min(2 + count // 8, 8)  # flesh far from any contact is solved only in these last substeps
        for left in range(count, 0, -1):
            if self.abandoned:
                return
            self._before, self.target = self.target, self._before
            blend(self.skeleton.points, self._before, target, 1.0 / left, self.target)
            self._substep(seconds / count, left <= whole)
        separate(self.flesh.x, self.patches, self.bodies, self.method, self._overlaps)

    def _substep(self, seconds: float, whole_hand: bool) -> None:
        flesh, bodies, contacts = self.flesh, self.bodies, self.contacts
        predict_bodies(bodies, tuple(self.gravity.tolist()), seconds)
        # Contacts are found before anything moves, while the skin is still on the right side of thin things.
        self._move_bones(self._find_contacts())
        if whole_hand:
            self._active.fill(True)
            self._solve_flesh(self._restore_volume())
        elif mark_near_regions(self._regions, contacts, self._active):
            self._solve_flesh(self._swell)
        for tether in self.tethers:
            pull_body(tether, self.posture, self.target, self._motion, bodies, seconds)
        palm_spin = tuple((self._motion.twists[PALM] / seconds).tolist())
        finish_substep(flesh.x, flesh.compliances, bodies, contacts, palm_spin, seconds)
        add_reactions(self.posture, self.segments, flesh.compliances, bodies, contacts, self._balance)
        for tether in self.tethers:
            load_palm(tether, self.posture, self.target, bodies, self._balance, seconds)
            bodies.rests[tether.body], bodies.asleep[tether.body] = 0.0, False

    def _find_contacts(self) -> float:
        """Find the contacts, and return the metres that a bone may move before it could meet others."""
        bodies, motion = self.bodies, self._motion
        allowed, margins = plan_step(motion.wanted, self.target, self._before, bodies, self.skeleton.size)
        found = self.contacts, motion.clearances, self._every_vertex
        find_skin_contacts(self.flesh.x, self.patches, bodies, margins, self.method, CULL_AS_CONVEX, *found)
        add_body_contacts(bodies, self.contacts)
        return allowed

    def _move_bones(self, allowed: float) -> None:
        skeleton, now = self.skeleton, self.posture
        step = drive(skeleton, now, self.target, self._before, self.effort, self._balance)
        share = limit_step(
            step, now, self._motion, allowed, self.segments, self.bodies, self.contacts, skeleton.size
        )
        advance(skeleton.points, now, step, share)
        carry(self.flesh, skeleton.points, now)

    def _restore_volume(self) -> float:
        """Return the push that undoes most of the hand's loss of volume. Part of it lasts."""
        push = self.material.swelling * (1.0 - enclosed_volume(self.flesh.x, self.faces) / self.rest_volume)
        self._swell = min(max(self._swell + FLESH.lasting_swell * push, -FLESH.most_swell), FLESH.most_swell)
        return self._swell + min(max(push, -FLESH.most_swell), FLESH.most_swell)

    def _solve_flesh(self, swell: float) -> None:
        fall, material = tuple((self.gravity * (self.skeleton.size * SUBSTEP**2)).tolist()), self.material
        predict_flesh(
            self.flesh, self._owners, self._active, fall, material.recovery, material.shear_recovery, swell
        )
        self.tissue.project(self.flesh.x, self._active)
