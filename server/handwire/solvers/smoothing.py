"""The One Euro filter (Casiez, Roussel and Vogel, 2012): heavy smoothing at rest, little lag in motion."""

import math

import numpy as np

from handwire.kernels.compiling import Array, Floats, kernel
from handwire.kernels.native import array_at
from handwire.solvers.tuning import TIME

# A filter is one array: these four numbers, then the filtered values, then their speeds.
_CUTOFF, _GAIN, _TIME, _STARTED, _VALUES = range(5)


def new_filter(count: int, smoothing: float, gain: float) -> Floats | None:
    """Make a filter for `count` values. Each unit a second of speed raises the cutoff by `gain` Hz."""
    if smoothing == 0:
        return None
    state = np.zeros(_VALUES + 2 * count)
    lightest, heaviest = TIME.cutoffs
    state[_CUTOFF], state[_GAIN] = lightest * (heaviest / lightest) ** smoothing, gain
    return state


@kernel
def _share(cutoff: float, interval: float) -> float:
    rate = 2.0 * math.pi * cutoff * interval
    return rate / (1.0 + rate)


@kernel
def smooth(filter_address: int, values: Array, group: int, time: float, unit: float) -> None:
    """Filter finite values in place, measuring their speed in `unit`s a second.

    Each run of `group` values shares a cutoff, so that a moving hand keeps its shape.
    """
    count = len(values)
    state = array_at(np.float64, filter_address, _VALUES + 2 * count)
    filtered, speeds = state[_VALUES : _VALUES + count], state[_VALUES + count :]
    interval = time - state[_TIME]
    state[_TIME] = time
    if not state[_STARTED] or abs(interval) > TIME.pause:
        state[_STARTED] = 1.0
        for k in range(count):
            filtered[k], speeds[k] = values[k], 0.0
        return
    if not interval > 1e-6:
        interval = TIME.usual_interval
    speed_share = _share(TIME.speed_cutoff, interval)
    for first in range(0, count, group):
        squares = 0.0
        for k in range(first, first + group):
            speeds[k] += speed_share * ((values[k] - filtered[k]) / interval - speeds[k])
            squares += speeds[k] ** 2
        share = _share(state[_CUTOFF] + state[_GAIN] * math.sqrt(squares / group) / unit, interval)
        for k in range(first, first + group):
            filtered[k] += share * (values[k] - filtered[k])
            values[k] = filtered[k]
