"""Builds the `Tree` that the kernels read from a robot."""

import math

import numpy as np

from handwire.hand.joints import NEUTRAL_FRAMES
from handwire.kernels.lanes import to_lanes
from handwire.robot.anatomy import HUMAN_KNUCKLES, RobotAnatomy, rest_bends
from handwire.robot.finger import across_from, unit
from handwire.robot.mechanism import Mechanism
from handwire.robot.robot import Robot
from handwire.robot.solver.start import fit_start
from handwire.robot.solver.state import Fingers, Tree
from handwire.robot.tuning import ROBOT
from handwire.robot.urdf import Floats, Joint
from handwire.solvers.tuning import COST


def build_tree(robot: Robot) -> Tree:
    builder = _Builder(robot._mechanism, robot._anatomy)
    builder.fill_joints()
    builder.fill_variables()
    builder.fill_fingers()
    builder.fill_outputs()
    builder.tree.fingers.contact = ROBOT.contact * robot._overrides.close_pinches
    fit_start(robot, builder.tree)
    return builder.tree


class _Builder:
    def __init__(self, mechanism: Mechanism, anatomy: RobotAnatomy) -> None:
        self.mechanism, self.anatomy, self.tree = mechanism, anatomy, Tree(length=anatomy.length)
        still = mechanism.leaders(j for f in anatomy.fingers for j in mechanism.path(f.chain[0].parent))

        def moves(joint: Joint) -> bool:
            backwards, forwards = mechanism.travel(joint)
            return backwards < forwards and mechanism.drives[joint.name].joint not in still

        self.chains = [list(filter(moves, finger.chain)) for finger in anatomy.fingers]
        # The thumb is coupled to every finger. Last, it leaves the Hessian's factor sparse.
        self.joints = list(dict.fromkeys(joint for chain in self.chains[::-1] for joint in chain))
        self.variables = list(dict.fromkeys(mechanism.drives[joint.name].joint for joint in self.joints))
        # A slider's variable is in about a finger's lengths. A power of two changes no digit.
        sliders = {joint.name for joint in mechanism.urdf.moving if joint.slides}
        metres = 2.0 ** round(math.log2(anatomy.length / 2))
        self.units = {name: metres if name in sliders else 1.0 for name in self.variables}

    def fill_joints(self) -> None:
        joints, anatomy = self.tree.joints, self.anatomy
        joints.count = 1 + len(self.joints)
        for chain in self.chains:
            parent = 0
            for joint in chain:
                k, drive = 1 + self.joints.index(joint), self.mechanism.drives[joint.name]
                joints.parents[k], joints.slides[k], parent = parent, joint.slides, k
                joints.origins[k] = anatomy.to_local(self.mechanism.rest_origin(joint.child))
                # A reflection reverses the sense of a turn, but not of a slide.
                sense = 1.0 if joint.slides or anatomy.is_right else -1.0
                joints.axes[k] = sense * self.mechanism.rest_axis(joint) @ anatomy.axes
                joints.variables[k] = self.variables.index(drive.joint)
                multiplier = drive.multiplier * self.units[drive.joint]
                joints.multipliers[k] = multiplier / anatomy.length if joint.slides else multiplier

    def fill_variables(self) -> None:
        variables = self.tree.variables
        variables.count = len(self.variables)
        for k, name in enumerate(self.variables):
            lower, upper, velocity = np.array(self.mechanism.ranges[name]) / self.units[name]
            variables.lower[k], variables.upper[k], variables.velocities[k] = lower, upper, velocity
            variables.rest[k] = self.mechanism.rest[name] / self.units[name]
        for number, (chain, human) in enumerate(zip(self.chains, self.anatomy.human_fingers, strict=True)):
            for name in self.mechanism.leaders(chain):
                variables.landmarks[self.variables.index(name)] |= 0b1111 << (1 + 4 * human)
            if number > 0 or self.anatomy.is_claw:
                self._limit_bends(number)

    def _curling_axis(self, number: int) -> Floats:
        """Return the axis about which a finger closes: towards the palm or, in a claw, the other fingers."""
        anatomy, finger = self.anatomy, self.anatomy.fingers[number]
        inwards = anatomy.axes[:, 2]
        if anatomy.is_claw:
            knuckles = anatomy.positions[:, 0]
            inwards = unit(knuckles.mean(axis=0) - knuckles[number]) + (number > 0) * inwards
            for joint, _ in finger.hinges:  # and where the middle of its range takes it
                move = np.cross(self.mechanism.rest_axis(joint), finger.direction)
                inwards += np.mean(self.mechanism.travel(joint)) * move / len(finger.hinges)
        return finger.axis * (np.sign(np.cross(finger.axis, finger.direction) @ inwards) or 1.0)

    def _limit_bends(self, number: int) -> None:
        """Keep a finger from folding far backwards, even where the URDF allows it."""
        variables, finger = self.tree.variables, self.anatomy.fingers[number]
        axis = self._curling_axis(number)
        for order, ((joint, _), bend) in enumerate(zip(finger.hinges, rest_bends(finger, axis), strict=True)):
            if joint.name in self.variables and not joint.slides:
                k, sense = self.variables.index(joint.name), np.sign(self.mechanism.rest_axis(joint) @ axis)
                rest = variables.rest[k]
                ends = rest + sense * (np.array(ROBOT.outer_bends if order else ROBOT.knuckle_bends) - bend)
                variables.lower[k] = max(variables.lower[k], min(*ends, rest))
                variables.upper[k] = min(variables.upper[k], max(*ends, rest))

    def fill_fingers(self) -> None:
        anatomy, count = self.anatomy, len(self.chains)
        own = np.minimum(np.arange(5), count - 1)  # the fingers that it lacks repeat its last one
        positions, human = anatomy.to_local(anatomy.positions), np.take(anatomy.human_fingers, own)
        pitch = np.linalg.norm(np.diff(positions[1:, 0], axis=0), axis=1).min()
        fingers = Fingers(
            self.tree.fingers.memory,
            count=count,
            human=human,
            points=positions[own].reshape(-1, 3),
            absent=to_lanes(np.arange(5) >= count),
            lengths=to_lanes(np.linalg.norm(np.diff(positions[own], axis=1), axis=-1).sum(axis=1)),
            tip_weights=to_lanes(np.take(COST.tips, human)),
            knuckles=to_lanes(positions[own, 0]),
            human_knuckles=to_lanes(HUMAN_KNUCKLES[human]),
            turns=to_lanes([self._claw_turn(k) if anatomy.is_claw else np.eye(3) for k in own]),
            thickness=min(ROBOT.thickness * pitch, ROBOT.thickest),
            is_claw=anatomy.is_claw,
        )
        for number, (chain, finger) in enumerate(zip(self.chains, anatomy.fingers, strict=True)):
            fingers.chains[number, : len(chain)] = [1 + self.joints.index(joint) for joint in chain]
            for k, point in enumerate(anatomy.points[number]):
                moving = finger.chain[: finger.chain.index(point.joint) + 1]
                fingers.depths[4 * number + k] = len(set(moving) & set(chain))

    def _claw_turn(self, number: int) -> Floats:
        """Return the turn from a straight human finger to a claw's, which may point and face elsewhere."""
        anatomy, along = self.anatomy, self.anatomy.fingers[number].direction
        pad = unit(across_from(np.cross(self._curling_axis(number), along), along)) @ anatomy.axes
        along = along @ anatomy.axes
        frame = np.column_stack([np.cross(along, pad), along, pad])
        return frame @ NEUTRAL_FRAMES[anatomy.human_fingers[number]].T

    def fill_outputs(self) -> None:
        outputs, mechanism = self.tree.outputs, self.mechanism
        outputs.count = len(mechanism.urdf.moving)
        for k, joint in enumerate(mechanism.urdf.moving):
            name, multiplier, offset = mechanism.drives[joint.name]
            outputs.lower[k], outputs.upper[k] = joint.lower, joint.upper
            if name in self.variables:
                outputs.variables[k], outputs.offsets[k] = self.variables.index(name), offset
                outputs.multipliers[k] = multiplier * self.units[name]
            else:
                outputs.offsets[k] = mechanism.position(joint, mechanism.rest)
