"""The end of a substep is the same with a soft hand and without one."""

from handwire.bodies.bodies import Bodies
from handwire.bodies.contact_solver import solve_contacts
from handwire.bodies.contacts import Contacts
from handwire.bodies.motion import move_bodies
from handwire.bodies.sleep import let_bodies_sleep
from handwire.bodies.turning import resist_turning
from handwire.geometry.vectors import Vec
from handwire.kernels.compiling import Floats


def finish_substep(
    x: Floats, compliances: Floats, bodies: Bodies, contacts: Contacts, hand_spin: Vec, seconds: float
) -> None:
    """Solve the contacts that were found, move the skin `x` and the bodies, and let resting bodies sleep."""
    solve_contacts(x, compliances, bodies, contacts, seconds)
    move_bodies(bodies, seconds)
    resist_turning(bodies, contacts, hand_spin, seconds)
    let_bodies_sleep(bodies, contacts, seconds)
