"""What was found in a URDF, for its user to check."""

from typing import Any

from handwire.robot.robot import Robot
from handwire.robot.sources import ROBOT_FORMAT
from handwire.robot.urdf import Joint


def as_overrides(robot: Robot) -> dict[str, Any]:
    """Return the overrides with which the same hand is found."""
    found = robot.describe()
    given = robot._overrides.model_dump(include={"locked", "close_pinches"})
    return {"format": ROBOT_FORMAT, **{key: found[key] for key in ("palm", "side", "fingers")}, **given}


def report(robot: Robot) -> str:
    anatomy, mechanism = robot._anatomy, robot._mechanism
    kind = f"claw, taken for a {robot.side} hand," if anatomy.is_claw else f"{robot.side} hand"
    lines = [
        f"{robot.name}: a {kind} with {len(robot.fingers)} fingers",
        f"size: that of a human hand of {1e3 * anatomy.length:.0f} mm",
        f"palm: {robot.palm}",
    ]
    for name, finger in zip(robot.fingers, anatomy.fingers, strict=True):
        offset = finger.tip.offset
        place = " + ({:.1f}, {:.1f}, {:.1f}) mm".format(*(1e3 * each for each in offset)) if offset else ""
        lines.append(f"{name}: tip at {finger.tip.link}{place}{', estimated' if finger.estimated else ''}")
        lines += [f"  {joint.name}: {_motion(robot, joint)}" for joint in finger.chain]
    in_fingers = mechanism.leaders(joint for finger in anatomy.fingers for joint in finger.chain)
    if still := [name for name, drive in mechanism.drives.items() if drive.joint not in in_fingers]:
        lines.append(f"still: {', '.join(still)}")
    return "\n".join(lines)


def _motion(robot: Robot, joint: Joint) -> str:
    leader, multiplier, offset = robot._mechanism.drives[joint.name]
    if leader != joint.name:
        return f"{multiplier:g} x {leader} {offset:+g}"
    lower, upper, _ = robot._mechanism.ranges[leader]
    unit = "m" if joint.slides else "rad"
    return f"{lower:.3f} to {upper:.3f} {unit}" if lower < upper else f"locked at {lower:g} {unit}"
