"""A robot's cost, as the gradient and Gauss-Newton Hessian at the present pose.

It is half the weighted sum of squares of: each fingertip's miss; each thumb-to-finger gap's miss; each bone's
deviation from the observed direction; the fingers' overlaps; and the change from the start. All but the
last depend only on the vector between two points, so one kernel adds them.
"""

from handwire.geometry.vectors import Vec, add_scaled, dot, length, load, scale, store, sub
from handwire.kernels.compiling import kernel
from handwire.kernels.lanes import PAIRS, lane
from handwire.robot.solver.goal import set_separations
from handwire.robot.solver.kinematics import point_motion, points_as_lanes
from handwire.robot.solver.state import TIP, RobotHand, Tree, Work
from handwire.robot.tuning import ROBOT
from handwire.solvers.chain import in_lane
from handwire.solvers.optimizer.objective import tip_forces
from handwire.solvers.optimizer.terms import overlap_response
from handwire.solvers.optimizer_state import BONE_PAIRS
from handwire.solvers.tuning import COST

_PALM = -1  # in place of a point that no joint moves
_ZERO = (0.0, 0.0, 0.0)


@kernel
def _find_columns(tree: Tree, work: Work, point: int, other: int) -> int:
    """Fill the Jacobian of the vector from `other` to `point`, and return its number of columns.

    On one finger, `point` must be the farther one. Joints that share a variable each have their own column.
    """
    chains, count = tree.fingers.chains, tree.fingers.depths[point]
    for link in range(count):
        joint = chains[point // 4, link]
        store(work.columns, link, point_motion(tree, work.posed, point, joint))
        work.column_variables[link] = tree.joints.variables[joint]
    for link in range(0 if other == _PALM else tree.fingers.depths[other]):
        joint = chains[other // 4, link]
        motion = point_motion(tree, work.posed, other, joint)
        if other // 4 == point // 4:
            store(work.columns, link, sub(load(work.columns, link), motion))
        else:
            store(work.columns, count, scale(motion, -1.0))
            work.column_variables[count] = tree.joints.variables[joint]
            count += 1
    return count


@kernel
def _add_term(work: Work, count: int, force: Vec, stiffness: float, axis: Vec, along_axis: float) -> None:
    """Add a term of that vector, given its gradient, its stiffness all round, and more along an axis."""
    model = work.optimizer.model
    for a in range(count):
        i, column = work.column_variables[a], load(work.columns, a)
        resisted = add_scaled(scale(column, stiffness), axis, along_axis * dot(axis, column))
        model.gradient[i] += dot(column, force)
        for b in range(count):
            model.hessian[i, work.column_variables[b]] += dot(resisted, load(work.columns, b))


@kernel
def _add_tips(tree: Tree, work: Work, damping: float) -> None:
    goal, weights, hessian = work.goal, tree.fingers.tip_weights, work.optimizer.model.hessian
    forces, strain = tip_forces(goal, points_as_lanes(work.posed, TIP), load(work.targets, 0), weights)
    for finger in range(tree.fingers.count):
        tip, gap_weight = 4 * finger + TIP, lane(goal.gap_weights, finger)
        count = _find_columns(tree, work, tip, _PALM)
        _add_term(work, count, in_lane(forces, finger), lane(weights, finger), _ZERO, 0.0)
        for k in range(count):
            i = work.column_variables[k]
            hessian[i, i] += damping * lane(strain, finger) * length(load(work.columns, k))
        if gap_weight > 0.0:  # its force is already among those at the tips
            _add_term(work, _find_columns(tree, work, tip, TIP), _ZERO, gap_weight, _ZERO, 0.0)


@kernel
def _add_directions(tree: Tree, work: Work) -> None:
    for finger in range(tree.fingers.count):
        for bone in range(3):
            point = 4 * finger + bone
            weight = COST.direction * (ROBOT.finger_bones if finger else ROBOT.thumb_bones)[bone]
            span = sub(load(work.posed.points, point + 1), load(work.posed.points, point))
            inverse = 1.0 / max(length(span), 1e-9)
            direction, wanted = scale(span, inverse), in_lane(load(work.goal.directions, bone), finger)
            # Only what moves a bone's end across it turns it.
            force = scale(sub(scale(direction, dot(direction, wanted)), wanted), weight * inverse)
            stiffness = weight * inverse * inverse
            count = _find_columns(tree, work, point + 1, point)
            _add_term(work, count, force, stiffness, direction, -stiffness)


@kernel
def _add_overlaps(tree: Tree, work: Work) -> float:
    """Keep the bones' ends on their sides of each plane, as `separation.py` does, and return the push."""
    goal, points, push = work.goal, work.posed.points, 0.0
    for pair in range(len(PAIRS)):
        first, second = PAIRS[pair]
        for k in range(len(BONE_PAIRS) if second < tree.fingers.count else 0):
            own, other = BONE_PAIRS[k]
            normal, distance = in_lane(load(goal.normals, k), pair), lane(goal.distances[k], pair)
            for a in range(4 * first + own, 4 * first + own + 2):
                for b in range(4 * second + other, 4 * second + other + 2):
                    overlap = distance - dot(normal, sub(load(points, a), load(points, b)))
                    if overlap > 0.0:
                        slope, stiffness = overlap_response(overlap)
                        force = scale(normal, -ROBOT.hardness * slope)
                        count = _find_columns(tree, work, a, b)
                        _add_term(work, count, force, 0.0, normal, ROBOT.hardness * stiffness)
                        push += slope
    return push


@kernel
def linearize(hand: RobotHand, tree: Tree, work: Work, damping: float, taken: int) -> float:
    """Fill the model at the posed tree, and return the force with which overlapping fingers push."""
    model, has_bones = work.optimizer.model, work.goal.direction_weight > 0.0
    model.count, inertia = tree.variables.count, ROBOT.inertia if has_bones else COST.inertia
    for i in range(model.count):
        for j in range(model.count):
            model.hessian[i, j] = 0.0
        model.hessian[i, i] = inertia
        model.gradient[i] = inertia * (hand.coordinates[i] - work.optimizer.start[i])
    _add_tips(tree, work, ROBOT.damping_share * damping if has_bones else damping)
    if has_bones:
        _add_directions(tree, work)
    if not has_bones or taken == 0:  # the planes between fingers would trap those that are not yet in place
        return 0.0
    if tree.fingers.is_claw and taken == 1:  # its fingers pass each other in their own way, not a human's
        for k in range(4):
            store(work.seen, k, points_as_lanes(work.posed, k))
        set_separations(tree, work.goal, work.seen)
    return _add_overlaps(tree, work)
