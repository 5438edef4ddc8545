"""Tables with a row for each joint."""

import numpy as np

from handwire.errors import RecordingError
from handwire.kernels.compiling import Array, Floats
from handwire.recordings import names
from handwire.recordings.names import Words
from handwire.recordings.table import Table
from handwire.recordings.tracked.context import frames_of, names_time, numbered, read_context
from handwire.recordings.tracked.samples import (
    POINT_COUNTS,
    NoLandmarksError,
    Samples,
    least_misfit,
    no_depth,
)

_MOST_JOINTS = 200  # of both hands
_SIDE_WORDS = ("left", "right", "l", "r")
_JOINT_WORDS = {"joint", "landmark", "point", "keypoint", "bone", "lm"}


def read_long(table: Table, prefer_image: bool = False) -> Samples:
    """`prefer_image` chooses MediaPipe's image landmarks where a file has its world landmarks too."""
    columns, metres = _position_columns(table, prefer_image)
    positions, context = table.read(columns), read_context(table, columns)
    # Logs of a whole body also have rows of the face and the trunk, which have no side.
    rows = np.flatnonzero(context.sides) if context.sides.any() else np.arange(len(positions))
    times, hands, frames = (None if each is None else each[rows] for each in context[1:])
    sides = context.sides[rows]
    order = tracker = None
    if named := _named_joints(table, rows):
        joints, joint_names, named_sides = named
        sides = sides if sides.any() else named_sides
        order, tracker = names.convention_of(table.path, joint_names)
    else:
        numbers = _numbered_joints(table, rows, columns)
        joints = _counted_joints(table, positions[rows]) if numbers is None else numbers
    hands = sides if hands is None else 3 * hands + sides

    sample_of_row = _group_by_clock(joints, hands, frames, times)
    if sample_of_row is None:
        sample_of_row = _group_in_sequence(joints, hands, frames)
    starts, sizes = np.unique(sample_of_row, return_index=True, return_counts=True)[1:]
    if len(starts) * (joints.max() + 1) > 4 * len(rows):
        raise RecordingError(
            f"{table.path}: its rows do not form whole hands; sort them by frame, hand and joint"
        )
    points = np.full((len(starts), joints.max() + 1, 3), np.nan)
    points[sample_of_row, joints] = positions[rows]
    lines = table.lines[rows[starts]]
    frames = frames_of(None if frames is None else frames[starts], hands[starts])
    times = None if times is None else times[starts]
    samples = Samples(points, sides[starts], frames, lines, times, order, tracker, metres, table.notices)
    if len(sizes) > 1 and sizes[-1] < sizes[:-1].min():
        table.notices.append(f"{table.path}, line {lines[-1]}: the last hand is cut short, so it was dropped")
        return samples.take(np.arange(len(sizes) - 1))
    return samples


def _position_columns(table: Table, prefer_image: bool) -> tuple[list[int], float | None]:
    """Return the places of x, y and z, and the length of their unit if they state one."""
    coordinates = names.coordinates_in(table.labels)
    groups: dict[Words, dict[int, int]] = {}
    for column, coordinate in coordinates.items():
        groups.setdefault(coordinate.words, {}).setdefault(coordinate.axis, column)
    if groups:
        axes = groups[max(groups, key=lambda words: (len(groups[words]), ("world" in words) != prefer_image))]
        if set(axes) == {0, 1}:
            raise no_depth(table.path)
        if len(axes) == 3:
            return [axes[0], axes[1], axes[2]], coordinates[axes[0]].metres
    else:
        unnamed = [k for k, label in enumerate(table.labels) if not label.strip("0123456789")]
        # A clock stands still or rises within a hand; a coordinate also falls.
        found = [k for k in unnamed if table.is_fractional(k) and (np.diff(table.numbers[:21, k]) < 0).any()]
        if len(found) >= 3:
            return found[:3], None
    raise NoLandmarksError(f"{table.path}: no columns of x, y and z")


def _named_joints(table: Table, rows: Array) -> tuple[Array, list[Words], Array] | None:
    """If a column names the joints, return each row's joint, the joints' names, and each row's side."""
    for cells in table.texts.values():
        chosen = [cells[row] for row in rows.tolist()]
        spellings = dict.fromkeys(chosen)
        if len(spellings) > _MOST_JOINTS:
            continue
        words = {cell: names.words_of(cell) for cell in spellings}
        keys = {cell: tuple(word for word in each if word not in _SIDE_WORDS) for cell, each in words.items()}
        joints = list(dict.fromkeys(keys.values()))
        if names.names_all_fingers(joints):
            numbers = {cell: joints.index(key) for cell, key in keys.items()}
            sides = {cell: names.side_in(each) for cell, each in words.items()}
            return (
                np.array([numbers[cell] for cell in chosen]),
                joints,
                np.array([sides[cell] for cell in chosen]),
            )
    return None


def _numbered_joints(table: Table, rows: Array, positions: list[int]) -> Array | None:
    """Return each row's joint, from a column with as many different values as a hand has joints.

    A column with a name such as `joint` is preferred, and after it the one that changes most often.
    """
    candidates = []
    for column, label in enumerate(table.labels):
        if column in positions or names_time(label) or table.is_fractional(column):
            continue
        numbers = np.unique(numbered(table, column)[rows], return_inverse=True)[1]
        if column in table.texts:  # such as landmark_7, which does not sort as text
            numbers = _by_first_appearance(numbers)
        is_named = not _JOINT_WORDS.isdisjoint(names.words_of(label))
        count, changes = numbers.max() + 1, np.mean(np.diff(numbers, prepend=-1) != 0)
        if count in POINT_COUNTS and (is_named or changes > 0.9):
            candidates.append(((is_named, changes), numbers))
        elif is_named and changes > 0.9 and label[-1].isalpha() and not (candidates or column in table.texts):
            counts = ", ".join(map(str, POINT_COUNTS))
            raise RecordingError(f"{table.path}: column {label!r:.60} counts {count} joints, not {counts}")
    return max(candidates, key=lambda each: each[0])[1] if candidates else None


def _counted_joints(table: Table, positions: Floats) -> Array:
    """Where no column tells the joint, count off the rows in the way that makes them most like hands."""
    counts = [count for count in POINT_COUNTS if count <= len(positions)]
    misfits = {n: least_misfit(positions[: len(positions) // n * n].reshape(-1, n, 3)) for n in counts}
    if not counts or min(misfits.values()) > 0.2:
        raise NoLandmarksError(f"{table.path}: no column names the joints, and the rows do not form hands")
    return np.arange(len(positions)) % min(counts, key=misfits.__getitem__)


def _group_by_clock(joints: Array, hands: Array, frames: Array | None, times: Floats | None) -> Array | None:
    """Number each row's sample by its hand and its frame or time, so that rows may come in any order.

    This fails for a clock that ticks within a hand, or that stands still for several.
    """
    clock = times if frames is None else frames
    if clock is None:
        return None
    samples = np.unique(np.column_stack([clock, hands]), axis=0, return_inverse=True)[1].ravel()
    sizes, count = np.bincount(samples), joints.max() + 1
    has_each_joint_once = len(np.unique(samples * count + joints)) == len(joints)
    are_whole = frames is not None or sizes[:-1].min(initial=sizes.max()) == sizes.max()
    if has_each_joint_once and are_whole and 2 * len(joints) > len(sizes) * count:
        return _by_first_appearance(samples)
    return None


def _group_in_sequence(joints: Array, hands: Array, frames: Array | None) -> Array:
    """Number each row's sample. A hand begins a new one where its joints start again or its frame ends."""
    samples, count = np.empty(len(joints), int), 0
    latest: dict[int, tuple[int, int, object]] = {}
    for row, (joint, hand) in enumerate(zip(joints.tolist(), hands.tolist(), strict=True)):
        frame = None if frames is None else frames[row]
        sample, last_joint, last_frame = latest.get(hand, (-1, _MOST_JOINTS, None))
        if joint <= last_joint or frame != last_frame:
            sample, count = count, count + 1
        samples[row], latest[hand] = sample, (sample, joint, frame)
    return samples


def _by_first_appearance(numbers: Array) -> Array:
    """Renumber 0, 1, 2, ... in the order in which the numbers first appear."""
    return np.argsort(np.argsort(np.unique(numbers, return_index=True)[1]))[numbers]
