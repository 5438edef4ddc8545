"""A recording's clock: reading it, and mending it where it stalls or goes back."""

from pathlib import Path

import numpy as np

from handwire.kernels.compiling import Array, Floats
from handwire.recordings.columns import TIME_COLUMNS
from handwire.recordings.table import Table

DEFAULT_RATE = 20.0  # Hz, that of the WEART recordings
_SUSPICIOUS_STEP = 2.0  # seconds between rows: more likely a clock in milliseconds


def read_times(table: Table, values: Floats) -> Floats:
    """Return each row's seconds, in a table of Handwire's own columns from which `values` were read."""
    clock = next(filter(table.has, TIME_COLUMNS), None)
    if clock is None:
        return np.arange(len(values)) / DEFAULT_RATE
    column, factor = table.locate(clock)
    times = table.read_clock(column) * factor
    # A logger that writes zeros on a tracking loss may zero the time too; that is no restart.
    times[1:][(times[1:] == 0.0) & ~values[1:].any(axis=1)] = np.nan
    return repair_times(table.path, times, table.lines, table.notices)


def repair_times(path: Path, times: Floats, lines: Array, notices: list[str]) -> Floats:
    """Return times that are all there and never go back. Each repair is added to `notices`."""
    rows = np.flatnonzero(abs(times) < 1e30)
    known = times[rows]
    if len(rows) == 0 or (len(rows) > 2 and known.min() == known.max()):
        notices.append(f"{path}: the clock does not run; taken as {DEFAULT_RATE:g} Hz")
        return np.arange(len(times)) / DEFAULT_RATE
    steps = np.diff(known) / np.diff(rows)
    step = float(np.median(steps[steps > 0])) if (steps > 0).any() else 1.0 / DEFAULT_RATE
    if step >= _SUSPICIOUS_STEP:
        notices.append(f"{path}: rows are {step:g} s apart; if that is milliseconds, name the column t_ms")
    if (restarts := steps < 0).any():
        known[1:] += np.cumsum(np.where(restarts, (step - steps) * np.diff(rows), 0.0))
        notices.append(
            f"{path}, line {lines[rows[1:][restarts][0]]}: the time goes back ({restarts.sum()} time(s) "
            "in all); later rows continue the earlier clock"
        )
    if len(rows) == len(times):
        return known
    every = np.arange(len(times))
    gaps = lines[np.setdiff1d(every, rows)]
    notices.append(
        f"{path}, line {gaps[0]}: {len(gaps)} row(s) have no time; filled in from their neighbours"
    )
    return np.interp(every, rows, known) + step * (every - np.clip(every, rows[0], rows[-1]))


def spread_within_seconds(times: Floats) -> Floats:
    """Where a clock of whole seconds gives many rows one time, spread them evenly over that second."""
    if (times % 1.0).any() or not 1 < len(np.unique(times)) < len(times) / 2:
        return times
    starts = np.flatnonzero(np.diff(times, prepend=np.nan))
    counts = np.diff(starts, append=len(times))
    shares = counts.copy()
    shares[[0, -1]] = counts.max()  # the first and the last second are seldom whole
    places = np.arange(len(times)) - np.repeat(starts, counts)
    places[: counts[0]] += shares[0] - counts[0]
    return times + places / np.repeat(shares, counts)
