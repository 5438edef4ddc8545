"""What the server adds to a `World`: when it steps, on which thread, and which messages follow."""

from typing import Any, NamedTuple

from handwire.kernels.compiling import Array, Floats
from handwire.world.objects import Objects
from handwire.world.world import World


class Frame(NamedTuple):
    """A solved frame. `time` is on the client's clock, and `palm` is in the world."""

    seq: int
    time: float
    angles: Floats
    palm: Floats


class LiveWorld:
    """These methods run on the event loop. A rigid hand steps there, and a soft one in its own thread."""

    world: World

    def step(self, frame: Frame, answered: bool) -> None:
        """Take a frame. One that is not `answered` was queued by a stall, and a newer one follows it."""
        raise NotImplementedError

    def describe(self) -> dict[str, Any]:
        raise NotImplementedError

    def describe_static(self) -> dict[str, Any]:
        return {}

    def apply(self, edited: Objects) -> None:
        self.world.apply(edited)

    def move_objects(self, ids: Array, poses: Floats) -> None:
        self.world.move_objects(ids, poses)

    def start(self) -> None:
        """Send what follows the first SCENE_READY."""

    def close(self) -> None:
        """Free what the garbage collector would not."""
