"""What a world needs of a hand. `rigid/` and `softhand/` each provide one kind."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

from handwire.grasp.grip import GripTracker
from handwire.kernels.compiling import Array, Floats
from handwire.scene.objects import SceneObject
from handwire.world.motion import PalmMotion
from handwire.world.objects import Objects

AT_ORIGIN = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)


class Target(NamedTuple):
    """A tracked pose: the 45 angles, and the palm's position and unit quaternion in the world."""

    angles: Floats
    palm: Floats


class Pusher(Protocol):
    """A hand that does not simulate loose bodies itself acts on them through this, in substeps."""

    def substeps(self, dt: float) -> int:
        """Return how many substeps this frame needs."""

    def push(self, tracked: PalmMotion, shown: PalmMotion, dt: float) -> None:
        """Apply the impulses of one substep to the bodies that the hand touches."""

    def settle(self) -> None:
        """Bring the hand to rest against the bodies, which have moved."""


class Hand(Protocol):
    """A kind of hand solves contact. `Holding` decides what it picks up, releases and throws."""

    length: float
    faces: Array
    tracker: GripTracker

    @property
    def pusher(self) -> Pusher | None: ...

    @property
    def angles(self) -> Floats:
        """These are the 45 angles of the hand as it is shown."""

    @property
    def palm(self) -> Floats:
        """This is the position and quaternion of the palm as it is shown."""

    @property
    def lag(self) -> float:
        """Objects hold the palm back from its target by this many metres."""

    def skin_vertices(self) -> Floats:
        """Return the (V, 3) skin in the world. The next step overwrites it."""

    def prepare(self, items: Sequence[SceneObject]) -> None:
        """Do the slow part of `use` on any thread, or refuse the objects with a `SceneError`."""

    def use(self, objects: Objects) -> None:
        """Go on among these objects. Whatever the hand has picked up is one of them."""

    def follow(self, target: Target, dt: float, teleported: bool, budget: float) -> None:
        """Move as near to the target as objects allow. Update `tracker`, and remove any grip that is lost."""

    def can_catch_up(self) -> bool:
        """Return whether the target is clear of the objects that hold the hand back."""

    def catch_up(self) -> None:
        """Pass through those objects to the target."""

    def pick_up(self, object_id: int) -> None:
        """Begin to carry an object that the tracker has among its grips."""

    def carry(self) -> Iterable[int]:
        """Get ready to carry the loads through the next step, and return the ids of those held firmly."""

    def release(self, object_id: int, velocity: Floats, spin: Floats) -> bool:
        """Stop carrying an object. Return whether it is to leave with this motion, not just with its own."""
