"""One robot hand's way from input values to joint positions, and the choice of a hand's pipeline."""

from typing import Any
from weakref import WeakKeyDictionary

from handwire.errors import SolverError
from handwire.hand.anatomy import anatomy_of
from handwire.hand.rig import Rig
from handwire.kernels.native import code_address, entry
from handwire.pose import NAIVE, OPTIMIZER
from handwire.robot.from_rig import joint_places, robot_of, stand_in_for
from handwire.robot.robot import Robot
from handwire.robot.solver.build import build_tree
from handwire.robot.solver.frame import solve_robot_frame
from handwire.robot.solver.state import RobotHand, Tree, Work
from handwire.robot.tuning import MOTION
from handwire.solvers.frame import SOLVE_FRAME, solve_frame
from handwire.solvers.neural.bundle import Model
from handwire.solvers.pipeline import Pipeline
from handwire.solvers.tuning import TIME

_prepared: "WeakKeyDictionary[Rig | Robot, tuple[Tree, Any]]" = WeakKeyDictionary()


class TreePipeline(Pipeline):
    """A pipeline that ends in the joint-tree solver. `rig` is the stand-in, whose angles `pose` holds."""

    def __init__(self, target: Rig | Robot, *options: Any, velocity_limits: bool, **source: Any) -> None:
        self.tree, counterpart = prepare(target)
        self.robot = target if isinstance(target, Robot) else None
        self.solved: Robot = self.robot or counterpart
        self.state = state = RobotHand(solve_stand_in=code_address(solve_frame, SOLVE_FRAME))
        """The block whose address `solve_robot_frame` takes."""
        self._motion = state.motion
        self._motion.limits_velocity = velocity_limits
        super().__init__(target if isinstance(target, Rig) else counterpart, *options, **source)
        if (solver := self.solver) in ("neural", "naive"):
            raise SolverError(f"the {solver} solver takes five-fingered rigs only; choose auto or optimizer")
        self._motion.time_constant = self._smoothing * MOTION.smoothing_delay
        self._motion.shown[:] = self.tree.variables.rest
        # The robot follows landmarks as they are, but a glove's model needs its fingers parted first.
        self.hand.solvers[:] = OPTIMIZER, NAIVE, OPTIMIZER
        state.point(stand_in=self.hand, tree=self.tree, work=Work())
        self._solve, self._address = entry(solve_robot_frame, SOLVE_FRAME), state.address
        self.positions = state.positions[: len(self.solved.joint_names)]
        self.positions[:] = self.solved._mechanism.rest_positions()
        if self.robot:
            self.joint_bytes = self.positions.data.cast("B")
        else:
            self._take_rig_joints()

    def _take_rig_joints(self) -> None:
        anatomy, state = anatomy_of(self.rig), self.state
        places = list(joint_places(anatomy).values())  # in the order of the URDF that was made from them
        state.is_rig, state.rig_coordinates, state.rig_places[: len(places)] = True, anatomy.rest, places
        self._motion.shown[self.tree.outputs.variables[: len(places)]] = [anatomy.rest[at] for at in places]

    def _slowest_interval(self) -> float:
        """The joints' filters always read the clock, and velocity limits do not trust a pause."""
        return TIME.pause if self._motion.limits_velocity else TIME.slowest_interval

    def note_loss(self) -> None:
        """Record a frame that was held without a solve, so that the next one brings no jump."""
        self._motion.was_held = 1

    def change_source(self, model: Model, tracker: str, aspect: float | None) -> None:
        super().change_source(model, tracker, aspect)
        self._motion.was_held |= self._motion.has_moved


def needs_tree(target: Rig | Robot) -> bool:
    return isinstance(target, Robot) or target.fingers < 5


def prepare(target: Rig | Robot) -> tuple[Tree, Any]:
    """Return the joint tree, with a robot's stand-in or a rig's robot. The first call takes some 15 ms."""
    if target not in _prepared:
        robot = target if isinstance(target, Robot) else robot_of(target)
        _prepared[target] = build_tree(robot), stand_in_for(robot) if robot is target else robot
    return _prepared[target]


def open_pipeline(
    target: Rig | Robot, *options: Any, velocity_limits: bool = False, **source: Any
) -> Pipeline:
    """Open the pipeline that suits a rig or a robot. The further arguments are those of `Pipeline`."""
    if velocity_limits and not isinstance(target, Robot):
        raise SolverError("velocity limits are those of a URDF, and a rig has none")
    if isinstance(target, Rig) and not needs_tree(target):
        return Pipeline(target, *options, **source)
    return TreePipeline(target, *options, velocity_limits=velocity_limits, **source)


def compile_tree_kernels() -> None:
    entry(solve_robot_frame, SOLVE_FRAME)
