"""What holds for the joint-tree solver alone. `tests/solvers/test_every_hand.py` has the rest."""

from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.optimize import lsq_linear
from scipy.spatial.transform import Rotation

from handwire import Retargeter, SolverError, Status, load_rig, load_robot, pose_points
from handwire.hand.anatomy import anatomy_of
from handwire.hand.motion import glove_motion, landmark_motion
from handwire.kernels.lanes import PAIRS
from handwire.robot.from_rig import export_urdf
from handwire.robot.solver.kinematics import pose_solution
from handwire.robot.solver.newton import find_step
from handwire.robot.solver.objective import linearize
from handwire.robot.solver.state import Work
from handwire.robot.tuning import ROBOT
from handwire.solvers.optimizer_state import BONE_PAIRS
from handwire.solvers.tuning import COST
from handwire_loadtest.motion import read_landmarks
from tests.robot.hands import HANDS, robot_from, scrambled
from tests.shared_data import shared_file
from tests.solvers.hands import ROBOTS, hand_named, urdf_text

REAL = ("allegro", "leap", "shadow", "orca", "wuji")
TIMES = np.arange(160) / 60


def human(side="right", times=TIMES):
    return landmark_motion(load_rig(f"weart-{side}"), times)


def follow(hand, frames, times=TIMES):
    return np.array([hand.landmarks(frame, time).joints for frame, time in zip(frames, times, strict=False)])


class Problem:
    """A robot in a random pose, with the goal of a half-closed hand."""

    def __init__(self, kind):
        self.robot, self.rng = hand_named(kind).target, np.random.default_rng(1)
        solver = Retargeter(self.robot)
        self.hand, self.tree, self.work = solver._pipeline.state, solver._pipeline.tree, Work()
        self.hand.point(work=self.work)
        solver.glove([0.6, 0.5, 0.1, 0.7])
        self.count = self.tree.variables.count

    def random_variables(self):
        return self.rng.uniform(self.tree.variables.lower, self.tree.variables.upper)

    def points(self, variables):
        self.hand.coordinates[:] = variables
        pose_solution(self.hand, self.tree, self.work)
        return self.work.posed.points.reshape(5, 4, 3)[: self.tree.fingers.count].copy()

    def linearize(self, variables):
        self.points(variables)
        linearize(self.hand, self.tree, self.work, 0.0, 1)
        model, own = self.work.optimizer.model, slice(self.count)
        return model.gradient[own].copy(), model.hessian[own, own].copy()

    def terms(self, variables):
        """Return the weighted residuals, and the overlaps between the ends of bones."""
        points, goal = self.points(variables), self.work.goal
        own, tips, bones = slice(len(points)), points[:, 3], np.diff(points, axis=1)
        weights = COST.direction * np.array([ROBOT.thumb_bones, *[ROBOT.finger_bones] * 4])[own, :, None]
        wanted = np.moveaxis(goal.directions, -1, 0)[own]
        parts = [
            np.sqrt(self.tree.fingers.tip_weights[own, None]) * (tips - self.work.targets[0].T[own]),
            np.sqrt(goal.gap_weights[own, None]) * (tips - tips[0] - goal.gaps[0].T[own]),
            np.sqrt(weights) * (bones / np.linalg.norm(bones, axis=-1, keepdims=True) - wanted),
            np.sqrt(ROBOT.inertia) * (variables - self.work.optimizer.start),
        ]
        overlaps = [
            distances[pair] - ((points[a, i : i + 2, None] - points[b, j : j + 2]) @ normals[:, pair])
            for distances, normals, (i, j) in zip(goal.distances, goal.normals, BONE_PAIRS, strict=True)
            for pair, (a, b) in enumerate(PAIRS)
            if b < len(points)
        ]
        return np.concatenate([part.ravel() for part in parts]), np.ravel(overlaps)


@pytest.mark.parametrize("kind", [*HANDS, *REAL])
def test_kinematics_agree_with_pinocchio_to_a_nanometre(kind):
    pinocchio = pytest.importorskip("pinocchio")
    problem = Problem(kind)
    robot = problem.robot
    model = pinocchio.buildModelFromXML(
        urdf_text(kind)
        .replace('velocity="2"', 'velocity="2" effort="1"')
        .replace(
            "<inertial><o",
            '<inertial><mass value="1"/><inertia ixx="1" ixy="0" ixz="0" iyy="1" iyz="0" izz="1"/><o',
        )
    )
    data, anatomy, outputs = model.createData(), robot._anatomy, problem.tree.outputs
    for _ in range(3):
        variables = problem.random_variables()
        positions = (outputs.multipliers * variables[outputs.variables] + outputs.offsets)[: outputs.count]
        q = np.zeros(model.nq)
        for name, position in zip(robot.joint_names, positions, strict=True):
            joint = model.joints[model.getJointId(name)]
            q[joint.idx_q : joint.idx_q + joint.nq] = (
                position if joint.nq == 1 else (np.cos(position), np.sin(position))
            )
        pinocchio.framesForwardKinematics(model, data, q)
        frames = [data.oMf[model.getFrameId(f.tip.link, pinocchio.BODY)] for f in anatomy.fingers]
        tips = [
            frame.act(np.array(f.tip.offset or [0.0] * 3))
            for frame, f in zip(frames, anatomy.fingers, strict=True)
        ]
        ours = problem.points(variables)[:, 3] * anatomy.length @ anatomy.axes.T + anatomy.centre
        assert abs(ours - tips).max() < 1e-9
        assert abs(robot._points_in(robot._mechanism.urdf.root, positions)[:, 3] - tips).max() < 1e-9


@pytest.mark.parametrize("kind", [*HANDS, *REAL])
def test_the_gradient_and_the_hessian_agree_with_finite_differences(kind):
    problem = Problem(kind)
    variables = problem.random_variables()
    gradient, hessian = problem.linearize(variables)
    residuals, overlaps = problem.terms(variables)
    nudged = [
        [problem.terms(variables + by) for by in (step, -step)] for step in 1e-6 * np.eye(problem.count, 40)
    ]
    jacobian, of_overlaps = (np.array([a[k] - b[k] for a, b in nudged]) / 2e-6 for k in range(2))
    onset = np.clip(overlaps / COST.overlap_onset, 0, 1)
    stiffness = ROBOT.hardness * COST.overlap * onset
    forces = stiffness * (overlaps - onset * COST.overlap_onset / 2)
    np.testing.assert_allclose(gradient, jacobian @ residuals + of_overlaps @ forces, atol=1e-5)
    np.testing.assert_allclose(
        hessian, jacobian @ jacobian.T + of_overlaps * stiffness @ of_overlaps.T, atol=1e-5
    )


@pytest.mark.parametrize("kind", HANDS)
def test_the_bounded_step_agrees_with_scipy(kind):
    problem = Problem(kind)
    model, own = problem.work.optimizer.model, slice(problem.count)
    gradient, hessian = problem.linearize(problem.random_variables())
    at_limit = problem.rng.integers(-1, 3, problem.count)
    model.step_lower[own] = lower = -problem.rng.uniform(0.01, 1.0, problem.count) * (at_limit != -1)
    model.step_upper[own] = upper = problem.rng.uniform(0.01, 1.0, problem.count) * (at_limit != 1)
    find_step(model)
    root = np.linalg.cholesky(hessian)
    expected = lsq_linear(
        root.T, -np.linalg.solve(root, gradient), (lower, upper), "bvls", 1e-15, max_iter=500
    )
    assert expected.active_mask.any()
    np.testing.assert_allclose(model.step[own], expected.x, atol=1e-6)


def jumping_joints(kind, times):
    """Jump between an open hand and a fist, with velocity limits. Return the joints and the notices."""
    hand = hand_named(kind).open(velocity_limits=True)
    frames = np.tile(human(hand.rig.side, [0.0, 1.3]).repeat(20, axis=0), (2, 1, 1))
    poses = [hand.landmarks(frame, time) for frame, time in zip(frames, times, strict=True)]
    columns = dict(zip(hand.joint_names, np.array([pose.joints for pose in poses]).T, strict=True))
    return columns, [notice.code for pose in poses for notice in pose.notices]


@pytest.mark.parametrize("kind", ROBOTS)
def test_velocity_limits_and_mimic_relations_hold(kind):
    times = np.cumsum(np.random.default_rng(2).choice([0.002, 0.016, 0.05, 0.3], 80))
    columns, _ = jumping_joints(kind, times)
    assert max(map(np.ptp, columns.values())) > 0.2
    for joint in ElementTree.fromstring(urdf_text(kind)).findall("joint[@type!='fixed']"):
        limit, mimic = joint.find("limit"), joint.find("mimic")
        column, velocity = columns[joint.get("name")], float(limit.get("velocity")) or np.inf
        assert (abs(np.diff(column)) <= velocity * np.diff(times) + 1e-12).all()
        if mimic is not None:
            leader = float(mimic.get("multiplier")) * columns[mimic.get("joint")]
            assert abs(leader + float(mimic.get("offset")) - column).max() < 1e-15


ROWS = np.arange(80)
CLOCKS = {  # each with the seconds that a frame may count as, and the notices
    "milliseconds": (ROWS * 1000 / 60, 1 / 60, ["clock"]),
    "frame numbers": (ROWS * 1.0, 1 / 60, ["clock"]),
    "gaps of 0.45 s": (ROWS / 60 + 0.45 * (ROWS // 20), 1 / 60, []),
    "gaps of a minute": (ROWS / 60 + 60 * (ROWS // 20), 1 / 60, []),
    "three frames a second": (ROWS / 3, 1 / 20, []),
    "standing still": (ROWS * 0.0, 1 / 60, []),
    "no number": (ROWS * np.nan, 1 / 60, []),
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_with_velocity_limits_no_clock_makes_a_joint_leap(clock):
    times, seconds, notices = CLOCKS[clock]
    columns, codes = jumping_joints("five", times)
    assert abs(np.diff(list(columns.values()))).max() == pytest.approx(2.0 * seconds)  # 2 rad/s is its limit
    assert codes == notices


@pytest.mark.parametrize("kind", REAL)
def test_real_hands_close_tracked_pinches_whatever_their_names(kind):
    robot = hand_named(kind).target
    recording = read_landmarks(shared_file(f"tracked/visionpro_{robot.side}_pinches_fists.csv"))
    frames, joints = recording.points, follow(Retargeter(robot), recording.points, recording.times)
    tips = robot.points(joints[np.linalg.norm(frames[:, 4] - frames[:, 8], axis=1) < 0.015])[:, :, 3]
    assert np.linalg.norm(tips[:, 0] - tips[:, 1], axis=1).mean() < 0.002
    text, names = scrambled(urdf_text(kind), 0)
    other = Retargeter(robot_from(text))
    order = [other.robot.joint_names.index(names[name]) for name in robot.joint_names]
    assert np.percentile(abs(follow(other, frames, recording.times)[:, order] - joints), 99) < 0.01


def test_joints_before_the_palm_stay_still_and_the_palm_follows_the_hand():
    hand, frames = Retargeter(robot_from(HANDS["left, four, on a wrist"])), human("left")
    frames = Rotation.from_rotvec([0.3, -1.2, 2.0]).apply(frames.reshape(-1, 3)).reshape(frames.shape) + 1.0
    assert (follow(hand, frames)[:, :2] == [0.1, 0.0]).all()
    pose = hand.landmarks(frames[-1], 3.0)
    placed = (
        Rotation.from_quat(pose.palm_rotation).apply(hand.robot.points(pose.joints)[1:, 0])
        + pose.palm_position
    )
    assert np.linalg.norm(placed - frames[-1][[5, 9, 13]], axis=1).max() < 0.015


@pytest.mark.parametrize("loss", ["zeros", "silence", "one finger"])
def test_a_robot_holds_its_pose_on_loss_and_goes_on_without_a_jump(loss):
    robot, (opened, closed) = hand_named("five").target, human(times=[0.0, 1.3])
    hand, goal = Retargeter(robot), follow(Retargeter(robot), [closed] * 20)[-1]
    before = follow(hand, [opened] * 20)[-1]
    lost = closed * (np.arange(21) != 8)[:, None] * (loss == "one finger")
    index = np.char.startswith(robot.joint_names, "index") | (loss != "one finger")
    rows = [before]
    for time in TIMES[20:60] if loss != "silence" else []:
        pose = hand.landmarks(lost, time)
        assert pose.status != Status.GOOD
        assert (pose.joints[index] == before[index]).all()
        rows.append(pose.joints)
    rows = np.array([*rows, *follow(hand, [closed] * 60, TIMES[60:])])
    assert abs(goal - before)[index].max() > 0.8
    assert abs(np.diff(rows, axis=0)).max() < 0.1
    assert abs(rows[-1] - goal).max() < 0.02


@pytest.mark.parametrize("side", ["left", "right"])
def test_the_tree_solver_and_the_lane_solver_agree_on_a_rig_exported_as_a_urdf(side):
    rig = load_rig(f"weart-{side}")
    robot = robot_from(export_urdf(anatomy_of(rig), left=side == "left"), close_pinches=False)
    assert robot.side == side
    frames, lanes = human(side), Retargeter(rig)
    ours = robot.points(follow(Retargeter(robot), frames))
    theirs = np.array([pose_points(rig, lanes.landmarks(frame).angles)[1:] for frame in frames])
    theirs = (theirs - rig.points[0]) @ anatomy_of(rig).palm_axes
    apart = np.linalg.norm(
        ours.reshape(-1, 20, 3)[..., [2, 0, 1]] * [-1 if side == "left" else 1, -1, 1] - theirs, axis=-1
    )
    assert apart.mean() < 0.003
    assert apart.max() < 0.015


@pytest.mark.parametrize("interval", [1e-5, 1 / 120, 1 / 30])
def test_by_default_noise_is_damped_within_two_frames_of_lag_at_any_rate(interval):
    robot, frames, rows = hand_named("five").target, human(), np.arange(len(TIMES))
    noisy = frames + np.random.default_rng(0).normal(0, 0.001, frames.shape)
    apart, flowing = (follow(Retargeter(robot), noisy, rows * step) for step in (1.0, interval))
    assert np.diff(flowing, 3, axis=0).std() < 0.2 * np.diff(apart, 3, axis=0).std()
    apart, flowing = (follow(Retargeter(robot), frames, rows * step) for step in (1.0, interval))
    misses = [np.square(flowing[8:] - apart[8 - lag : len(rows) - lag]).sum() for lag in range(8)]
    assert np.argmin(misses) <= 2


def test_options_that_do_not_fit_are_refused():
    with pytest.raises(SolverError, match="five-fingered rigs only"):
        Retargeter(hand_named("five").target, solver="naive")
    with pytest.raises(SolverError, match="a rig has none"):
        Retargeter(velocity_limits=True)


def test_a_four_fingered_rig_is_posed_as_the_same_fingers_of_a_five_fingered_one():
    five = load_rig("weart-right")
    source = five.to_json()
    source.update(joints=source["joints"][:12], tips=source["tips"][:4])
    four = load_rig(source)
    assert (four.fingers, four.to_json()) == (4, source)
    hands = Retargeter(four), Retargeter(five, solver="optimizer")
    for solve, frames in (("landmarks", human()), ("glove", glove_motion(TIMES))):
        points = [
            [pose_points(h.rig, pose.angles)[:17] for pose in map(getattr(h, solve), frames, TIMES)]
            for h in hands
        ]
        assert np.linalg.norm(np.subtract(*points), axis=-1).mean() < 0.005
    assert hands[0].robot is None
    assert hands[0].landmarks(frames[0][:1].repeat(63)).joints.size == 0


def test_a_urdf_path_goes_where_a_rig_does(tmp_path):
    (tmp_path / "hand.urdf").write_text(HANDS["five"])
    hand = Retargeter(tmp_path / "hand.urdf")
    assert hand.robot.joint_names == load_robot(tmp_path / "hand.urdf").joint_names
    assert (hand.rig.name, hand.rig.side) == ("hand", "right")
