"""Finding and removing the delay between a recording's glove values and its poses.

A glove and a tracker reach the recorder by different ways. At the right delay the poses are most nearly a
function of the values, so a small regression is fitted at each candidate and the best fit wins.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import minimize_scalar

from handwire.errors import RecordingError
from handwire.geometry.rotations import euler_to_matrices
from handwire.kernels.compiling import Array, Floats
from handwire.recordings.examples import Examples
from handwire.recordings.times import DEFAULT_RATE
from handwire.training.encoding import principal_axes

LONGEST_LAG = 0.4  # seconds, either way

_COARSE_STEP = 0.04  # seconds between the candidates that are tried first
_LEAST_GAIN = 0.1  # the share of the misfit that a lag must explain to be believed
_GAP = 2.5  # usual steps between two rows, beyond which nothing is interpolated
_FEWEST_ROWS, _MOST_ROWS = 100, 4000
_POSE_COMPONENTS = 16
_KNOTS = np.array([0.0, 0.2, 0.4, 0.6, 0.8])
_MOST_PAIRED_INPUTS = 8


def remove_lag(
    examples: Examples, lag_ms: float | Literal["auto"], notify: Callable[[str], None]
) -> Examples:
    """Give each pose the glove values that belong to it. A positive lag means that the poses come later.

    Rows whose values would lie outside the recording, or in a gap, are dropped.
    """
    if lag_ms == 0:
        return examples
    times = examples.times if examples.times is not None else np.arange(len(examples.values)) / DEFAULT_RATE
    lag = find_lag(times, examples.values, examples.angles) if lag_ms == "auto" else lag_ms / 1000
    if lag == 0:
        return examples
    if lag_ms == "auto" and abs(lag) > LONGEST_LAG - _COARSE_STEP / 2:
        notify(
            f"{examples.path}: its poses and glove values seem over {LONGEST_LAG:g} s apart, "
            "and were left so; to train on it, give --lag"
        )
        return examples
    known, first = np.unique(times, return_index=True)
    kept = _covered(known, times - lag, times - lag) if len(known) > 1 else np.zeros(len(times), bool)
    if not kept.any():
        raise RecordingError(f"{examples.path}: a lag of {1000 * lag:g} ms leaves no rows")
    assumed = f", taking the rows as {DEFAULT_RATE:g} Hz" if examples.times is None else ""
    notify(
        f"{examples.path}: its poses come {1000 * abs(lag):.0f} ms {'after' if lag > 0 else 'before'} "
        f"the glove values{assumed}; that lag was removed"
    )
    values = PchipInterpolator(known, examples.values[first])(times[kept] - lag)
    return replace(examples, values=values.clip(0.0, 1.0), angles=examples.angles[kept], times=times[kept])


def find_lag(times: Floats, values: Floats, angles: Floats) -> float:
    """Return the seconds by which the poses follow the values, or 0 if too little moves to show any."""
    times, first = np.unique(times, return_index=True)
    if len(times) < _FEWEST_ROWS:
        return 0.0
    # Every candidate is judged on the same rows.
    rows = np.flatnonzero(_covered(times, times - LONGEST_LAG, times + LONGEST_LAG))
    if len(rows) < _FEWEST_ROWS:
        rows = np.arange(len(times))
    rows = rows[:: 1 + len(rows) // _MOST_ROWS]
    # Interpolation averages noise away, which would favour a lag of half a row unless both are smoothed.
    values_at = PchipInterpolator(times, gaussian_filter1d(values[first], 1.0, axis=0))
    matrices = euler_to_matrices(angles[first].reshape(len(times), -1, 3)).reshape(len(times), -1)
    poses = gaussian_filter1d(matrices, 1.0, axis=0)[rows]
    poses = (poses - poses.mean(axis=0)) @ principal_axes(poses, _POSE_COMPONENTS)[0].T

    def misfit(lag: float) -> float:
        return _misfit(_features(values_at((times[rows] - lag).clip(times[0], times[-1]))), poses)

    candidates = np.arange(-LONGEST_LAG, LONGEST_LAG + _COARSE_STEP / 2, _COARSE_STEP)
    near = min(candidates, key=misfit)
    bounds = near - _COARSE_STEP, near + _COARSE_STEP
    best = minimize_scalar(misfit, bounds=bounds, method="bounded", options={"xatol": 5e-4})
    return round(float(best.x), 3) if best.fun < (1 - _LEAST_GAIN) * misfit(0.0) - 1e-6 else 0.0


def _covered(times: Floats, starts: Floats, ends: Floats) -> Array:
    """Tell whether the recording runs without a gap from each start to its end."""
    steps = np.diff(times)
    gaps_before = np.concatenate([[0], np.cumsum(steps > _GAP * np.median(steps))])
    before, after = np.searchsorted(times, starts, "right") - 1, np.searchsorted(times, ends)
    inside = (before >= 0) & (after < len(times))
    return inside & (gaps_before[before.clip(min=0)] == gaps_before[after.clip(max=len(times) - 1)])


def _features(values: Floats) -> Floats:
    """Return piecewise linear terms of each input, and products of pairs, as a thumb's two act together."""
    ramps = (values[:, :, None] - _KNOTS).clip(min=0.0).reshape(len(values), -1)
    first, second = np.triu_indices(min(values.shape[1], _MOST_PAIRED_INPUTS))
    return np.hstack([np.ones((len(values), 1)), ramps, values[:, first] * values[:, second]])


def _misfit(features: Floats, poses: Floats) -> float:
    """Return the mean unsquared error of a regression that is reweighted to ignore tracking glitches."""
    weights = np.ones(len(poses))
    for _ in range(3):
        weighted = features * weights[:, None]
        normal = weighted.T @ features + 1e-6 * np.eye(features.shape[1])
        misses = np.linalg.norm(features @ np.linalg.solve(normal, weighted.T @ poses) - poses, axis=1)
        weights = 1.0 / np.maximum(misses / (np.median(misses) + 1e-9), 1.0)
    return float(misses.mean())
