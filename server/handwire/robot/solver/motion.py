"""Takes solved variables to the positions given out: filtered, within speed limits, and never in a leap."""

from handwire.kernels.compiling import kernel
from handwire.robot.solver.state import Motion, RobotHand, Tree
from handwire.robot.tuning import MOTION
from handwire.solvers.optimizer.terms import clamp
from handwire.solvers.tuning import TIME


@kernel
def time_frame(motion: Motion, interval: float) -> None:
    """Decide how long a frame counts as, given the interval on the client's clock, which may be NaN."""
    before, motion.interval = motion.interval, interval
    seconds = interval if 0.0 < interval < 1e30 else TIME.usual_interval
    if seconds > TIME.pause and 0.0 < before < MOTION.stream_interval:
        motion.was_held = 1  # a pause in a stream is a loss
    # The motors stand still during a gap, so a long interval earns a long step only once it has repeated.
    steady = min(seconds, before if before > TIME.usual_interval else TIME.usual_interval)
    motion.seconds = steady if motion.was_held else seconds
    motion.limited_seconds = TIME.usual_interval if seconds > TIME.pause else min(steady, MOTION.longest_step)


@kernel
def follow_solution(hand: RobotHand, tree: Tree, delay_in_frames: float) -> None:
    """Move `shown` towards the solved pose. What it lags by after a loss shrinks at a steady rate."""
    motion, variables, seconds, largest = hand.motion, tree.variables, hand.motion.seconds, 1e-30
    smoothed, delay = motion.smoothed, motion.time_constant + delay_in_frames * seconds
    kept = 0.0 if motion.was_held or not motion.has_moved else delay / (seconds + delay)
    for i in range(variables.count):
        smoothed[0, i] = hand.coordinates[i] + kept * (smoothed[0, i] - hand.coordinates[i])
        smoothed[1, i] = smoothed[0, i] + kept * (smoothed[1, i] - smoothed[0, i])
        if motion.was_held:
            motion.lag[i] = motion.shown[i] - smoothed[1, i]
        largest = max(largest, abs(motion.lag[i]))
    motion.was_held, motion.has_moved = 0, 1
    kept = max(0.0, 1.0 - MOTION.catch_up_speed * max(seconds, MOTION.shortest_interval) / largest)
    for i in range(variables.count):
        motion.lag[i] *= kept
        wanted = clamp(smoothed[1, i] + motion.lag[i], variables.lower[i], variables.upper[i])
        if motion.limits_velocity:
            reach = variables.velocities[i] * motion.limited_seconds
            wanted = clamp(wanted, motion.shown[i] - reach, motion.shown[i] + reach)
        motion.shown[i] = wanted


@kernel
def write_positions(hand: RobotHand, tree: Tree) -> None:
    outputs = tree.outputs
    for k in range(outputs.count):
        position = outputs.multipliers[k] * hand.motion.shown[outputs.variables[k]] + outputs.offsets[k]
        hand.positions[k] = clamp(position, outputs.lower[k], outputs.upper[k])  # against rounding alone
