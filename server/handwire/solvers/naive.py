"""The baseline of Sorli et al.: align the palms and copy each bone's direction. It knows no limits."""

from handwire.geometry.vectors import load, load_matrix
from handwire.hand.joints import fit_finger
from handwire.kernels.compiling import kernel
from handwire.solvers.state import Hand, Skeleton, Work


@kernel
def copy_directions(hand: Hand, skeleton: Skeleton, work: Work) -> None:
    """Set the coordinates with which each bone points along the goal's direction."""
    directions = work.goal.directions
    bones = load(directions, 0), load(directions, 1), load(directions, 2)
    for k, value in enumerate(fit_finger(load_matrix(skeleton.neutral, 0), *bones)):
        hand.coordinates[k] = value
