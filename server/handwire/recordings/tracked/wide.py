"""Tables with a row for each frame, and columns for each joint.

The columns' names usually tell which are a hand's joints. Where they do not, every way of cutting a row
into joints is tried, and the one whose points are most like a hand is taken.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import product, takewhile

import numpy as np

from handwire.errors import RecordingError
from handwire.hand.trackers import Order
from handwire.kernels.compiling import Array, Floats
from handwire.recordings import names
from handwire.recordings.names import UNSTATED, Words
from handwire.recordings.table import Table
from handwire.recordings.tracked.context import frames_of, names_time, read_context
from handwire.recordings.tracked.samples import (
    LIKE_A_HAND,
    POINT_COUNTS,
    NoLandmarksError,
    Samples,
    is_tracked,
    least_misfit,
    no_depth,
    side_by_side,
)

# MediaPipe Holistic: the body, with or without visibilities, perhaps the face, and then both hands.
HOLISTIC_WIDTHS = (225, 258, 1662)

_MOST_HANDS = 4
_MOST_SPARE_COLUMNS = 8
_NUMBERS_PER_POINT = (3, 4, 7)  # a position alone, with a visibility, with a quaternion
_WIDTHS_WITHOUT_DEPTH = range(42, 45)  # x and y of 21 points, and up to two labels
_UNUSED_COLUMN_MISFIT = 0.1

_Joint = tuple[int, Words]
"""The side that a joint's name states, and the rest of the name."""


@dataclass(frozen=True, eq=False)
class _HandColumns:
    columns: Array
    """(joints, 3): the place in a row of each joint's x, y and z."""
    side: int = UNSTATED
    metres: float | None = None
    is_world: bool = False
    """Whether they are MediaPipe's world landmarks."""
    order: Order | None = None
    tracker: str | None = None


def read_wide(table: Table, prefer_image: bool = False) -> Samples:
    """`prefer_image` chooses MediaPipe's image landmarks where a file has its world landmarks too."""
    hands = _hands_by_names(table) or _hands_by_shape(table)
    if len({hand.is_world for hand in hands}) > 1:
        hands = [hand for hand in hands if hand.is_world != prefer_image]
    first = hands[0]
    hands = [hand for hand in hands if len(hand.columns) == len(first.columns)]
    if len(hands) > _MOST_HANDS:
        raise RecordingError(f"{table.path}: a row holds {len(hands)} hands; write one frame in each row")
    rows = read_context(table, first.columns)
    sides = [hand.side or (rows.sides if len(hands) == 1 else UNSTATED) for hand in hands]
    samples = side_by_side([table.read(hand.columns) for hand in hands], sides, table.lines, rows.times)
    if len(hands) == 1 and rows.hands is not None:  # the hands of one frame have a row each
        frames = frames_of(rows.times if rows.frames is None else rows.frames, rows.hands)
        samples = replace(samples, frames=frames)
    return replace(
        samples, order=first.order, tracker=first.tracker, metres=first.metres, notices=table.notices
    )


def _hands_by_names(table: Table) -> list[_HandColumns]:
    """Return the hands that the header names, which is none if it tells too little."""
    joints = _columns_of_joints(table)
    is_named = names.names_all_fingers([words for _, words in joints])
    is_one_sided = len({side for side, _ in joints}) == 1
    hands = []
    for (side, shared), members in (_group_by_names if is_named else _group_by_numbers)(list(joints)).items():
        columns = np.array([joints[side, words] for words in members])
        # The l of l0_x is short for landmark, unless there is an r0_x too.
        is_landmark = is_one_sided and re.match(r"l_?\d", table.labels[columns[0, 0]], re.IGNORECASE)
        metres = _checked_unit(table, columns)
        order, tracker = names.convention_of(table.path, members) if is_named else (None, None)
        hands.append(
            _HandColumns(
                columns, UNSTATED if is_landmark else side, metres, "world" in shared, order, tracker
            )
        )
    if not hands and len(joints) >= 16:
        raise RecordingError(
            f"{table.path}: the columns name {len(joints)} points, but no hand of "
            f"{', '.join(map(str, POINT_COUNTS))} joints; is one missing?"
        )
    return hands


def _columns_of_joints(table: Table) -> dict[_Joint, list[int]]:
    """Map each joint to the places of its x, y and z, with −1 for one that is missing."""
    coordinates = names.coordinates_in(table.labels)
    joints: dict[_Joint, list[int]] = defaultdict(lambda: [-1, -1, -1])
    repeated = None
    for column, coordinate in coordinates.items():
        places = joints[coordinate.side, coordinate.words]
        if places[coordinate.axis] >= 0:
            repeated = column
        places[coordinate.axis] = column
    if repeated is None:
        return joints
    # A bare x, y, z for every joint, or two hands under the same names, leave it to the numbers.
    if len(coordinates) % (3 * len(joints)) == 0 or len(joints) < min(POINT_COUNTS):
        return {}
    raise RecordingError(
        f"{table.path}, column {repeated + 1}: {table.labels[repeated]!r:.60} is there twice"
    )


def _checked_unit(table: Table, columns: Array) -> float | None:
    """Check that a hand has all its columns, and return the length of their unit if they state one."""
    if (columns[:, 2] < 0).all():
        raise no_depth(table.path)
    for joint, axis in np.argwhere(columns < 0)[:1]:
        raise RecordingError(
            f"{table.path}: no {'xyz'[axis]} column beside {table.labels[columns[joint].max()]!r:.60}"
        )
    coordinates = names.coordinates_in([table.labels[column] for column in columns.ravel()])
    units = {coordinate.metres for coordinate in coordinates.values()} - {None}
    if len(units) > 1:
        raise RecordingError(f"{table.path}: the coordinates are in several units; give them all in one")
    return units.pop() if units else None


def _group_by_names(joints: list[_Joint]) -> dict[_Joint, list[Words]]:
    """Sort named joints into hands, which differ in a side, in `world`, or in a number before the joint."""
    groups = defaultdict(list)
    for side, words in joints:
        if names.is_wrist(words) or names.finger_in(words) is not None:
            prefix = takewhile(lambda word: word != "wrist" and names.finger_in([word]) is None, words)
            groups[side, (*filter(str.isdigit, prefix), *{"world"}.intersection(words))].append(words)
    whole = {key: members for key, members in groups.items() if names.names_all_fingers(members)}
    # If no group has every finger, the numbers count the joints, as in 0_WRIST and 1_THUMB_CMC.
    return whole or {(joints[0][0], ()): [words for side, words in joints if side == joints[0][0]]}


def _group_by_numbers(joints: list[_Joint]) -> dict[_Joint, list[Words]]:
    """Sort joints into hands, each a series of names that differ only in a number that counts the joints."""
    series: dict[_Joint, dict[int, Words]] = defaultdict(dict)
    for side, words in joints:
        for place in (place for place, word in enumerate(words) if word.isdigit()):
            series[side, (*words[:place], "#", *words[place + 1 :])][int(words[place])] = words
    groups = {}
    for (side, shared), by_number in series.items():
        members, count = [by_number[number] for number in sorted(by_number)], len(by_number)
        if max(by_number) - min(by_number) + 1 != count or not {"face", "pose"}.isdisjoint(shared):
            continue
        if count in POINT_COUNTS:
            groups[side, shared] = members
        elif count / 2 in POINT_COUNTS:  # the numbers run on through a second hand
            groups[side, shared] = members[: count // 2]
            groups[side, (*shared, "2")] = members[count // 2 :]
    return groups


def _hands_by_shape(table: Table) -> list[_HandColumns]:
    """Return the consecutive columns whose numbers look most like one hand or two."""
    columns = np.array(
        [k for k, label in enumerate(table.labels) if k not in table.texts and not names_time(label)], int
    )
    rows = np.flatnonzero((abs(table.numbers) > 0.0).sum(axis=1) > 21)
    sample = table.numbers[rows[:: 1 + len(rows) // 50]]
    if not len(sample):
        raise NoLandmarksError(f"{table.path}: no row holds a tracked hand")
    candidates = _ways_to_cut(columns)
    misfits = [_misfit_of(sample, hands, columns) for hands in candidates]
    if min(misfits, default=np.inf) < np.inf:
        return list(map(_HandColumns, candidates[np.argmin(misfits)]))
    flat_hands = (sample[:, hands[0]] for hands in _ways_to_cut(columns, dimensions=2))
    if len(columns) in _WIDTHS_WITHOUT_DEPTH or any(map(_is_flat_hand, flat_hands)):
        raise no_depth(table.path)
    if exact := [hands for hands in candidates if hands[0].size == len(columns)]:
        return list(map(_HandColumns, exact[0]))  # so that a later error can tell why it is no hand
    raise NoLandmarksError(
        f"{table.path}: no run of its {len(columns)} columns of numbers has a hand's proportions"
    )


def _ways_to_cut(columns: Array, dimensions: int = 3) -> list[Array]:
    """List each way to read consecutive columns as hands, as (hands, joints, dimensions) places."""
    if dimensions == 3 and len(columns) in HOLISTIC_WIDTHS:
        return [columns[-2 * 21 * 3 :].reshape(2, 21, 3)]
    ways = []
    for count, size, hands in product(POINT_COUNTS, _NUMBERS_PER_POINT if dimensions == 3 else [2], (1, 2)):
        spare = len(columns) - hands * count * size
        for start in range(spare + 1 if spare <= _MOST_SPARE_COLUMNS else 0):
            run = columns[start : start + hands * count * size]
            ways.append(run.reshape(hands, count, size)[..., :dimensions])
            if size == 3:  # every x, then every y, then every z
                ways.append(run.reshape(hands, size, count).swapaxes(1, 2))
    return ways


def _misfit_of(sample: Floats, hands: Array, columns: Array) -> float:
    """Say how unlike hands the sampled rows are when cut in this way. It is infinite if they are none."""
    misfit = least_misfit(np.concatenate([sample[:, hand] for hand in hands]))
    # Cut one column off, a flat hand is still much like a hand. But then a fraction is left, not a label.
    unused = (sample[:, np.setdiff1d(columns, hands)] % 1.0 > 0.0).any(axis=0).sum()
    return misfit + _UNUSED_COLUMN_MISFIT * unused if misfit < LIKE_A_HAND else np.inf


def _is_flat_hand(points: Floats) -> bool:
    """Tell whether (frames, joints, 2) points would be a hand if they had any depth."""
    points = points[is_tracked(points)]
    depth = 0.1 * (points - points[:, :1]).sum(axis=2, keepdims=True)
    return len(points) > 0 and least_misfit(np.concatenate([points, depth], axis=2)) < LIKE_A_HAND
