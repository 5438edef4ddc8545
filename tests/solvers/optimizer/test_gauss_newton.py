"""The five-lane optimizer's parts against independent references: finite differences and SciPy."""

import numpy as np
import pytest
from scipy.linalg import block_diag, cholesky, solve_triangular
from scipy.optimize import lsq_linear

from handwire import load_rig, pose_points
from handwire.hand.anatomy import anatomy_of
from handwire.hand.joints import FLEX_2, FLEX_3, SIDE_2, TWIST, bone_frames
from handwire.kernels.lanes import PAIRS, to_lanes
from handwire.solvers.chain import pose_fingers
from handwire.solvers.optimizer import objective, terms
from handwire.solvers.optimizer.newton import find_step
from handwire.solvers.optimizer.separation import add_overlaps, observe_separations
from handwire.solvers.optimizer_state import BONE_PAIRS, VARIABLES
from handwire.solvers.state import Hand, Work, skeleton_of
from handwire.solvers.tuning import COST
from tests.decoding import from_lanes

RIG = load_rig("weart-right")
ANATOMY, SKELETON = anatomy_of(RIG), skeleton_of(RIG)
FREE = np.nonzero(ANATOMY.lower < ANATOMY.upper)
FINGER_OF, COUNT = FREE[0], len(FREE[0])


class Problem:
    """A linearized random pose and goal. `problem[name]` is a field with its fingers first."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.hand, self.work = Hand(), Work()
        self.work.goal.direction_weight = 0.01
        # Another random pose is the observed one, so the posed fingers are often on the wrong sides.
        self["coordinates"] = rng.uniform(ANATOMY.lower, ANATOMY.upper)
        pose_fingers(self.hand, SKELETON, self.work)
        observe_separations(SKELETON, self.work, 0.0, 0.05)
        self["directions"] = bone_frames(self["coordinates"])[:, :, 1].reshape(5, 3, 3)
        self["coordinates"] = rng.uniform(ANATOMY.lower, ANATOMY.upper)
        self["start"] = rng.normal(0, 0.3, (5, VARIABLES))
        self["targets"], self["gaps"] = rng.normal(0, 0.3, (2, 5, 3))
        self["gap_weights"] = rng.uniform(0, 200, 5) * (rng.random(5) < 0.5) * [0, 1, 1, 1, 1]
        pose_fingers(self.hand, SKELETON, self.work)
        # The overlaps have their own test, so no bones are wanted apart here.
        distances, self.work.goal.distances = self.work.goal.distances.copy(), -9.0
        objective.linearize(self.hand, SKELETON, self.work, 0.0, 0)
        self.work.goal.distances = distances

    def _stored(self, name):
        blocks = self.hand, self.work, self.work.goal, self.work.optimizer, self.work.optimizer.model
        return next(getattr(block, name) for block in blocks if hasattr(block, name))

    def __getitem__(self, name):
        return from_lanes(self._stored(name)).squeeze().copy()

    def __setitem__(self, name, by_finger):
        self._stored(name)[...] = to_lanes(by_finger)


def points_of(coordinates):
    """By the protocol's own kinematics, not the kernel's."""
    points = pose_points(RIG, ANATOMY.angles(coordinates))[1:].reshape(5, 4, 3)
    return (points - SKELETON.centre) @ ANATOMY.palm_axes / ANATOMY.length


def tips_of(problem, coordinates):
    return points_of(coordinates)[:, 3]


def overlaps(problem, coordinates):
    """For each two bones that are kept apart, how far each end of one overlaps each end of the other."""
    points, wanted = points_of(coordinates), problem.work.goal
    return np.array(
        [
            wanted.distances[k, pair] - (end - other_end) @ wanted.normals[k, :, pair]
            for pair, (finger, other) in enumerate(PAIRS)
            for k, (bone, other_bone) in enumerate(BONE_PAIRS)
            for end in points[finger, bone : bone + 2]
            for other_end in points[other, other_bone : other_bone + 2]
        ]
    )


def overlap_cost(problem, coordinates):
    depth, onset = np.maximum(overlaps(problem, coordinates), 0), COST.overlap_onset
    return COST.overlap * np.sum(depth**3 - np.maximum(depth - onset, 0) ** 3) / (6 * onset)


def residuals(problem, q):
    tips, guide = tips_of(problem, q), problem.work.goal.direction_weight
    roll = np.sqrt(COST.thumb_roll)
    distal = np.sqrt(COST.distal)
    parts = [
        np.sqrt(COST.tips)[:, None] * (tips - problem["targets"]),
        np.sqrt(problem["gap_weights"])[:, None] * (tips - tips[0] - problem["gaps"]),
        np.sqrt(guide) * (bone_frames(q)[:, :, 1] - problem["directions"].reshape(15, 3)),
        np.sqrt(COST.inertia) * (q[FREE] - problem["start"][FREE]),
        roll * q[0, [TWIST, SIDE_2]],
        distal * (q[:, FLEX_3] - COST.distal_ratio * q[:, FLEX_2]),
    ]
    return np.concatenate([part.ravel() for part in parts])


def derivatives(function, problem):
    nudges = np.zeros((COUNT, 5, 7))
    nudges[range(COUNT), *FREE] = 2e-5
    q = problem["coordinates"]
    return np.array([(function(problem, q + by) - function(problem, q - by)) / 4e-5 for by in nudges])


def full_hessian(problem):
    own = block_diag(*(np.tril(block) + np.tril(block, -1).T for block in problem["hessian"]))
    free = np.ravel_multi_index(FREE, (5, VARIABLES))
    jacobian, weights = problem["jacobian"][FREE], problem["gap_weights"][FINGER_OF]
    joining = -np.outer(FINGER_OF == 0, weights) * (jacobian @ jacobian.T)
    return own[np.ix_(free, free)] + joining + joining.T


@pytest.mark.parametrize("seed", range(3))
def test_jacobian_gradient_and_hessian_match_finite_differences(seed):
    problem = Problem(seed)
    q = problem["coordinates"]
    assert np.allclose(problem["points"][:, 3], tips_of(problem, q), atol=1e-9)
    assert np.allclose(
        problem["jacobian"][FREE], derivatives(tips_of, problem)[range(COUNT), FINGER_OF], atol=1e-6
    )
    jacobian = derivatives(residuals, problem)
    assert np.allclose(problem["gradient"][FREE], jacobian @ residuals(problem, q), atol=5e-6)
    assert np.allclose(full_hessian(problem), jacobian @ jacobian.T, atol=5e-6)


@pytest.mark.parametrize("seed", range(3))
def test_the_overlaps_gradient_and_each_fingers_block_match_finite_differences(seed):
    problem = Problem(seed)
    gradient, hessian = problem["gradient"][FREE], full_hessian(problem)
    assert add_overlaps(problem.work) > 0
    assert np.allclose(problem["gradient"][FREE] - gradient, derivatives(overlap_cost, problem), atol=1e-5)
    onset = np.clip(overlaps(problem, problem["coordinates"]) / COST.overlap_onset, 0, 1)
    jacobian = derivatives(overlaps, problem)
    blocks = (jacobian * COST.overlap * onset) @ jacobian.T * np.equal.outer(FINGER_OF, FINGER_OF)
    assert np.allclose(full_hessian(problem) - hessian, COST.stiffening * blocks, atol=1e-5)


def test_the_shortest_vector_between_segments_matches_scipy():
    for case, ends in enumerate(np.random.default_rng(0).normal(0, 0.2, (60, 4, 3))):
        start, end, other_start, other_end = ends
        if case % 3 == 0:  # parallel, and at first of no length
            other_end[:] = other_start + case / 30 * (end - start)
        steps = np.column_stack([end - start, other_start - other_end])
        expected = lsq_linear(steps, other_start - start, (0, 1), method="bvls").fun
        assert np.allclose(terms.shortest_between(*map(tuple, ends)), expected, atol=1e-8)


@pytest.mark.parametrize("seed", range(40))
def test_bounded_step_matches_scipy(seed):
    problem = Problem(seed)
    at_limit = problem.rng.integers(-1, 3, COUNT)
    lower, upper, step = np.zeros((3, 5, VARIABLES))
    lower[FREE] = -problem.rng.uniform(0.01, 1.5, COUNT) * (at_limit != -1)
    upper[FREE] = problem.rng.uniform(0.01, 1.5, COUNT) * (at_limit != 1)
    problem["step_lower"], problem["step_upper"] = lower, upper
    find_step(problem.work.optimizer.model)
    root = cholesky(full_hessian(problem), lower=True)
    wanted = -solve_triangular(root, problem["gradient"][FREE], lower=True)
    expected = lsq_linear(root.T, wanted, (lower[FREE], upper[FREE]), method="bvls", tol=1e-15, max_iter=500)
    assert expected.active_mask.any()
    step[FREE] = expected.x
    assert np.allclose(problem["step"], step, atol=1e-6)
