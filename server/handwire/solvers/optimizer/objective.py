"""A rig's cost, as the gradient and Gauss-Newton Hessian at the current pose.

The cost is half the weighted sum of squares of: each fingertip's miss; each thumb-to-finger gap's miss;
each bone's deviation from the observed direction; the shape priors; and the change from the starting pose.
`separation.py` adds the fingers' overlaps.
"""

from handwire.geometry.vectors import Vec, add, add_scaled, cross, dot, length, load, scale, store, sub
from handwire.hand.joints import FLEX_2, FLEX_3, SIDE_2, TWIST
from handwire.kernels.compiling import kernel
from handwire.kernels.lanes import Lanes, of_fingers, on_thumb, thumb_of, total, total_of
from handwire.solvers.chain import bone_direction
from handwire.solvers.optimizer.separation import add_overlaps
from handwire.solvers.optimizer.terms import ramp
from handwire.solvers.optimizer_state import BONE_OF, VARIABLES, Goal
from handwire.solvers.state import Hand, Skeleton, Work
from handwire.solvers.tuning import COST, STEP


@kernel
def tip_forces(goal: Goal, tips: Vec, targets: Vec, weights: Lanes) -> tuple[Vec, Lanes]:
    """Return the cost's gradient at each fingertip, and what to damp a joint by for each unit of its lever.

    Gauss-Newton drops curvature of about force × lever. Without the damping, far targets would oscillate.
    """
    miss = sub(tips, targets)
    pull = scale(sub(sub(tips, thumb_of(tips)), load(goal.gaps, 0)), goal.gap_weights)
    force = add_scaled(add_scaled(pull, total_of(pull), on_thumb(-1.0, 0.0)), miss, weights)
    return force, length(force) * (1.0 + 2.0 * ramp(length(miss), 0.0, STEP.far_miss))


@kernel
def _regularize(hand: Hand, work: Work) -> None:
    model = work.optimizer.model
    q, gradient, hessian = hand.coordinates, model.gradient, model.hessian
    for i in range(VARIABLES):
        gradient[i] += COST.inertia * (q[i] - work.optimizer.start[i])
        hessian[i, i] += COST.inertia
    weight = on_thumb(COST.thumb_roll, 0.0)
    gradient[TWIST] += weight * (q[TWIST] - work.goal.thumb_roll)
    gradient[SIDE_2] += weight * q[SIDE_2]
    hessian[TWIST, TWIST] += weight
    hessian[SIDE_2, SIDE_2] += weight
    excess = COST.distal * (q[FLEX_3] - COST.distal_ratio * q[FLEX_2])
    gradient[FLEX_3] += excess
    gradient[FLEX_2] -= COST.distal_ratio * excess
    hessian[FLEX_3, FLEX_3] += COST.distal
    hessian[FLEX_3, FLEX_2] -= COST.distal_ratio * COST.distal
    hessian[FLEX_2, FLEX_2] += COST.distal_ratio**2 * COST.distal


@kernel
def linearize(hand: Hand, skeleton: Skeleton, work: Work, damping: float, taken: int) -> float:
    """Fill the Jacobian, the gradient, and the lower triangle of each finger's own block of the Hessian.

    The only other blocks join the thumb to a finger. They are −gap weight · Jᵀ(thumb) · J(finger).
    Returns the greatest force with which overlapping fingers push each other. `skeleton` and `taken` are
    here for the driver's sake.
    """
    tips, weights, guide = load(work.points, 3), of_fingers(*COST.tips), work.goal.direction_weight
    model, (force, strain) = work.optimizer.model, tip_forces(work.goal, tips, load(hand.targets, 0), weights)
    stiffness = weights + on_thumb(total(work.goal.gap_weights), work.goal.gap_weights)
    model.gap_weights = work.goal.gap_weights
    for i in range(VARIABLES):
        axis, bone = load(work.axes, i), BONE_OF[i]
        # Turning about an axis moves the tip along axis × lever: the tangent-space Jacobian.
        column = cross(axis, sub(tips, load(work.points, bone)))
        store(model.jacobian, i, column)
        turning, torque = scale(axis, 3.0 - bone), (0.0, 0.0, 0.0)
        for moved in range(bone, 3):
            direction = bone_direction(work, moved)
            turning = add_scaled(turning, direction, -dot(axis, direction))
            torque = add(torque, cross(load(work.goal.directions, moved), direction))
        model.gradient[i] = dot(column, force) + guide * dot(axis, torque)
        for j in range(i + 1):
            moving = stiffness * dot(column, load(model.jacobian, j))
            model.hessian[i, j] = moving + guide * dot(turning, load(work.axes, j))
        model.hessian[i, i] += damping * strain * length(column)
    _regularize(hand, work)
    return add_overlaps(work) if guide > 0.0 else 0.0
