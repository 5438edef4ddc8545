"""What the server adds to a `World`: when it steps, on which thread, and which messages follow."""

from typing import Any, NamedTuple, Protocol

from handwire.kernels.compiling import Array, Floats
from handwire.world.objects import Objects
from handwire.world.world import World


class Frame(NamedTuple):
    """A solved frame. `time` is on the client's clock, and `palm` is in the world."""

    seq: int
    time: float
    angles: Floats
    palm: Floats


class LiveWorld(Protocol):
    """These methods run on the event loop. A rigid hand steps there, and a soft one in its own thread."""

    world: World

    def start(self) -> None:
        """Send what follows the first SCENE_READY."""

    def apply(self, edited: Objects) -> None: ...

    def move_objects(self, ids: Array, poses: Floats) -> None: ...

    def step(self, frame: Frame, answered: bool) -> None:
        """Take a frame. One that is not `answered` was queued by a stall, and a newer one follows it."""

    def describe(self) -> dict[str, Any]: ...

    def describe_static(self) -> dict[str, Any]: ...

    def close(self) -> None: ...
