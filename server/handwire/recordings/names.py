"""Reading the names of columns and joints, such as `x0`, `WRIST.x` or `tx_left_landmark_3_device`."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from handwire.errors import RecordingError
from handwire.hand.layout import FINGERS
from handwire.hand.trackers import Blend, Order, order_of, thumb_base_between
from handwire.recordings.columns import METRES, unit_of

Words = tuple[str, ...]
LEFT, RIGHT, UNSTATED = 1, -1, 0
SIDES = {"left": LEFT, "right": RIGHT}

_SIDE_WORDS = dict.fromkeys(("left", "l", "lh"), LEFT) | dict.fromkeys(("right", "r", "rh"), RIGHT)
_FINGERS = {name: k for k, name in enumerate(FINGERS)} | {"pointer": 1, "mid": 2, "little": 4, "pinkie": 4}
# How far out along its finger each word puts a joint. A bone's name stands for the joint at its start.
_RANKS = {
    **dict.fromkeys(("metacarpal", "meta", "cmc", "carp"), 0),
    **dict.fromkeys(("mcp", "mp", "knuckle", "proximal", "base"), 1),
    **dict.fromkeys(("pip", "intermediate", "middle", "medial"), 2),
    **dict.fromkeys(("ip", "dip", "distal"), 3),
    **dict.fromkeys(("tip", "btip", "fingertip"), 9),
}
_NOT_POSITIONS = {
    *("rot", "rotation", "quat", "quaternion", "q", "orientation", "ori", "euler", "angle", "scale"),
    *("vel", "velocity", "acc", "accel", "acceleration", "normal", "dir", "direction", "stabilized"),
}
_POSITIONS = {"pos", "position", "loc", "location", "translation", "coord", "t", "p"}
_TRACKER_WORDS = {"phalanx": "webxr", "ext": "openxr", "btip": "leap", "metacarpal": "xr-hands"}
_VOCABULARY = {
    *_FINGERS, *_RANKS, *_POSITIONS, *_NOT_POSITIONS, *"xyz",
    *("left", "right", "hand", "wrist", "palm", "finger", "joint", "landmark", "phalanx", "world"),
    *("time", "stamp", "frame", "id", "name"),
}  # fmt: skip
_KNOWN_WORD = re.compile("|".join(sorted(_VOCABULARY, key=len, reverse=True)))
_WORD = re.compile(r"\d{1,9}|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[^\W\d_]+")


def words_of(name: str) -> list[str]:
    """Split a name into lower-case words at digits, capitals and marks, and between known words."""
    words: list[str] = []
    for word in map(str.lower, _WORD.findall(unicodedata.normalize("NFKC", name[:200]))):
        parts = _KNOWN_WORD.findall(word)
        words += parts if "".join(parts) == word else [word]
    return words


def side_in(words: Sequence[str]) -> int:
    """Return the LEFT or RIGHT that a name's words state, or else UNSTATED."""
    return next((_SIDE_WORDS[word] for word in words if word in _SIDE_WORDS), UNSTATED)


class Coordinate(NamedTuple):
    """A column that holds x, y or z of a position."""

    axis: int
    side: int
    metres: float | None
    words: Words
    """The rest of its name, which tells the joint."""


def coordinate_in(name: str) -> Coordinate | None:
    words = words_of(name)
    axes = [word for word in words if word in ("x", "y", "z")]
    if len(axes) != 1 or _NOT_POSITIONS.intersection(words) or re.search(r"\br[xyz]\b", " ".join(words)):
        return None
    # A bare m may be the middle finger, so a unit stands last.
    metres = METRES.get(unit_of(words[-1])) if words[-1] != "m" or name.rstrip()[-1] in ")]" else None
    rest = words[:-1] if metres else words
    rest = [word for word in rest if word not in axes and word not in _SIDE_WORDS and word not in _POSITIONS]
    return Coordinate("xyz".index(axes[0]), side_in(words), metres, tuple(rest))


def coordinates_in(labels: Sequence[str]) -> dict[int, Coordinate]:
    """Return the columns that hold coordinates, by their places."""
    return {place: found for place, label in enumerate(labels) if (found := coordinate_in(label))}


def finger_in(words: Sequence[str]) -> int | None:
    return next((_FINGERS[word] for word in words if word in _FINGERS), None)


def is_wrist(words: Sequence[str]) -> bool:
    return "wrist" in words and "forearm" not in words


def names_all_fingers(names: Sequence[Sequence[str]]) -> bool:
    return len({finger_in(words) for words in names} - {None}) == len(FINGERS)


def _rank(words: Sequence[str]) -> float | None:
    """Return how far out along its finger a name puts a joint, if it tells."""
    after = words[next(k for k, word in enumerate(words) if word in _FINGERS) + 1 :]
    ranks = [_RANKS[word] for word in after if word in _RANKS]
    ranks = ranks or [int(word) for word in after if word.isdigit()]
    ranks = ranks or [_RANKS[word] for word in words if word in _RANKS and word not in _FINGERS]
    if not ranks:
        return _RANKS["tip"] if "end" in after else None  # SteamVR's finger_index_r_end
    # visionOS's IntermediateTip and a Leap bone's end are the start of the next bone.
    is_far_end = (len(ranks) > 1 and "tip" in after) or not {"end", "next"}.isdisjoint(after)
    return ranks[0] + is_far_end


def convention_of(path: Path, names: Sequence[Words]) -> tuple[Order, str | None]:
    """Work out from joints' names which is which landmark, and which tracker names them so."""
    wrists = [k for k, words in enumerate(names) if is_wrist(words)]
    if not wrists:
        raise RecordingError(f"{path}: no joint is named wrist")
    sources: list[int | Blend] = [wrists[0]]
    for finger, name in enumerate(FINGERS):
        own = [k for k, words in enumerate(names) if finger_in(words) == finger]
        ranks = [_rank(names[k]) for k in own]
        if any(rank is not None for rank in ranks):
            # Of two with one rank the later counts: Leap's btip, at the bone's end, follows its tip.
            by_rank = {rank: k for rank, k in zip(ranks, own, strict=True) if rank is not None}
            own = [by_rank[rank] for rank in sorted(by_rank)]
        if finger == 0 and len(own) == 3 and "intermediate" in names[own[0]]:
            sources.append(thumb_base_between(wrists[0], own[0]))
        elif len(own) < 4:
            raise RecordingError(
                f"{path}: the {name} has {len(own)} named joint(s); it needs three and a tip"
            )
        elif len(own) == 4 and finger > 0 and "metacarpal" in names[own[0]] and "proximal" in names[own[1]]:
            raise RecordingError(f"{path}: the {name} has its metacarpal, but lacks a joint or its tip")
        sources += own[-4:]
    return order_of("the order that their names give", len(names), sources), _tracker_of(names)


def _tracker_of(names: Sequence[Words]) -> str | None:
    words = {word for name in names for word in name}
    if {"cmc", "finger", "pinky"} <= words:
        return "mediapipe"
    if {"knuckle", "intermediate"} <= words:  # MRTK has knuckles too, in Unity's axes
        return "visionpro"
    return next((tracker for word, tracker in _TRACKER_WORDS.items() if word in words), None)
