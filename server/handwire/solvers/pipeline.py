"""One hand's way from input values to a pose. Every transport, `retarget` and the Python API run it."""

import math
from weakref import WeakKeyDictionary

import numpy as np

from handwire.errors import SolverError
from handwire.hand.anatomy import anatomy_of
from handwire.hand.rig import Rig
from handwire.hand.trackers import DEFAULT_TRACKER, checked_aspect, tracker_named
from handwire.kernels.lanes import to_lanes
from handwire.kernels.native import entry
from handwire.pose import NAIVE, NEURAL, OPTIMIZER, Notice
from handwire.solvers.frame import GLOVE_VALUES, SOLVE_FRAME, solve_frame
from handwire.solvers.intake import start_intake
from handwire.solvers.neural.bundle import Model
from handwire.solvers.neural.network import Network
from handwire.solvers.notices import rig_notices, take_notices
from handwire.solvers.smoothing import new_filter
from handwire.solvers.state import Hand, Work, skeleton_of
from handwire.solvers.tuning import TIME

# For each choice, the solver of GLOVE, LANDMARKS and TIPS frames.
_CHOICES = {
    "auto": (NEURAL, OPTIMIZER, OPTIMIZER),
    "neural": (NEURAL, None, None),
    "optimizer": (OPTIMIZER, OPTIMIZER, OPTIMIZER),
    "naive": (None, NAIVE, None),
}
SOLVERS = tuple(_CHOICES)
_KINDS = ("glove values", "landmarks", "fingertips")

_SMALL_MODEL_BYTES = 2**20  # up to this a network takes some 20 µs, so a read may run it many times

Values = bytes | bytearray | memoryview


class Workspace:
    """What a solve needs only while it runs. Hands on one thread may share one."""

    def __init__(self) -> None:
        self.block = Work()
        self._networks: WeakKeyDictionary[Model, Network] = WeakKeyDictionary()

    def network(self, model: Model) -> Network:
        """Return this thread's buffers for a model. They are freed with the model."""
        if model not in self._networks:
            self._networks[model] = model.bind()
        return self._networks[model]


class Pipeline:
    """Takes a frame's little-endian float32 values, of the right size, and leaves the result in `pose`.

    `pose` is the POSE payload. The caller fills in seq, time, skipped and the timings, and may alter the
    angles: a held frame then repeats them as altered. Nothing is allocated for a frame.
    """

    def __init__(
        self,
        rig: Rig,
        model: Model,
        solver: str = "auto",
        smoothing: float = 0.0,
        workspace: Workspace | None = None,
        *,
        tracker: str = DEFAULT_TRACKER,
        aspect: float | None = None,
    ) -> None:
        if solver not in SOLVERS:
            raise SolverError(f"unknown solver {solver!r:.60}; choose one of {', '.join(SOLVERS)}")
        if not isinstance(smoothing, int | float | np.number) or not 0.0 <= smoothing <= 1.0:
            raise SolverError(f"smoothing is {smoothing!r:.60}; it must be a number from 0 (off) to 1")
        self.rig, self.solver, self.model = rig, solver, model
        self.takes = tuple(choice is not None for choice in _CHOICES[solver])
        """Whether its solver takes glove values, landmarks and fingertips, in that order."""
        self.hand = Hand(solvers=[choice or 0 for choice in _CHOICES[solver]])
        """The block whose address `solve_frame` takes."""
        self.intake, self._smoothing = self.hand.intake, smoothing
        self.hand.coordinates[:] = to_lanes(anatomy_of(rig).rest)  # for a finger that is held from the start
        self._workspace = workspace or Workspace()
        self.hand.point(skeleton=skeleton_of(rig), work=self._workspace.block)
        self.change_source(model, tracker, aspect)
        self._solve, self._address = entry(solve_frame, SOLVE_FRAME), self.hand.address

        payload = self.hand.pose
        self.pose, self.angles, self.palm = payload.memory.data, payload.angles, payload.palm
        self.joint_bytes: Values = b""
        """A robot's joint positions, which follow the POSE payload."""
        self.angles[:], self.palm[-1] = rig.rest_angles, 1.0

    def change_source(self, model: Model, tracker: str, aspect: float | None) -> None:
        """Take frames from another glove or tracker, keeping only the hand's pose."""
        self.tracker, self.aspect = tracker_named(tracker), None if aspect is None else checked_aspect(aspect)
        start_intake(self.intake, self.tracker, self.aspect, self._slowest_interval())
        self.model, self.hand.inputs = model, len(model.inputs)
        self.hand.point(
            glove_filter=new_filter(len(model.inputs), self._smoothing, TIME.glove_gain),
            landmark_filter=new_filter(63, self._smoothing, TIME.hand_gain),
            tip_filter=new_filter(15, self._smoothing, TIME.hand_gain),
        )
        self.use_model(model)

    def _slowest_interval(self) -> float:
        """Return the longest interval between frames that gets no notice. Only smoothing reads the clock."""
        return TIME.slowest_interval if self._smoothing else math.inf

    def use_model(self, model: Model) -> None:
        """Swap in a model with as many inputs, keeping the hand's pose."""
        if len(model.inputs) != len(self.model.inputs):
            raise SolverError(f"model {model.name!r} does not take {len(self.model.inputs)} inputs")
        self.model, network = model, self._workspace.network(model)
        self.hand.small_model = model.size_bytes <= _SMALL_MODEL_BYTES
        self.hand.point(
            run_network=network.run,
            network_input=network.input,
            network_output=network.output,
            decoding=model.decoding,
            model_skeleton=skeleton_of(model.rig),
        )

    def take_notices(self) -> tuple[Notice, ...]:
        """Return a notice for each reason to correct or hold input that has begun since the last call."""
        return take_notices(self.intake, self.rig, self.model.inputs)

    def glove(self, values: Values, time: float) -> None:
        self.solve(GLOVE_VALUES, values, time)

    def solve(self, kind: int, values: Values, time: float) -> None:
        if not self.takes[kind]:
            able = ", ".join(name for name, solvers in _CHOICES.items() if solvers[kind])
            raise SolverError(f"the {self.solver} solver does not take {_KINDS[kind]}; choose one of {able}")
        self._solve(self._address, kind, values, time)


def warm_up(model: Model) -> None:
    """Compile or load the solvers, and run the model, so that no client's frame has to."""
    rig_notices(model.rig)
    Pipeline(model.rig, model).glove(bytes(4 * len(model.inputs)), 0.0)
