"""`handwire retarget`."""

import logging
import re
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from handwire.errors import RecordingError, SolverError

if TYPE_CHECKING:
    from handwire.pose import Pose
    from handwire.recordings.motion import GloveRecording, LandmarkRecording
    from handwire.recordings.tracked.conventions import Hints

    Motion = GloveRecording | LandmarkRecording

_TRACKER_HELP = (
    "unity, mediapipe, mediapipe-image, webxr, visionpro, openxr, xr-hands, leap, mano or aria. "
    "Default: what the file looks like."
)
_SMALLEST_IMAGE = 100  # pixels; smaller numbers, such as 16x9, are only a ratio

TrackerOption = Annotated[str | None, typer.Option(metavar="NAME", help=_TRACKER_HELP)]
AspectOption = Annotated[
    str | None,
    typer.Option(metavar="W:H", help="Of the camera's image: 16:9, 1.778 or 1280x720. Default: 4:3."),
]


class Side(StrEnum):
    left = "left"
    right = "right"


def retarget(
    recording: Annotated[
        Path, typer.Argument(metavar="INPUT", help="Glove values or landmarks: CSV, JSON, .npy or .npz.")
    ],
    out: Annotated[Path, typer.Option(metavar="POSES.csv", help="Where to write one pose for each frame.")],
    model: Annotated[str | None, typer.Option(metavar="NAME|DIR", help="The glove model.")] = None,
    rig: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="The rig to pose, or a robot's URDF.")
    ] = None,
    solver: Annotated[str, typer.Option(help="auto, neural, optimizer or naive.")] = "auto",
    smoothing: Annotated[float, typer.Option(help="From 0 (off) to 1.")] = 0.0,
    tracker: TrackerOption = None,
    aspect: AspectOption = None,
    hand: Annotated[
        Side | None, typer.Option(case_sensitive=False, help="Which of two to read. Default: the rig's side.")
    ] = None,
    status: Annotated[bool, typer.Option("--status", help="Append status and residual columns.")] = False,
    velocity_limits: Annotated[
        bool, typer.Option("--velocity-limits", help="Keep a robot within its URDF's velocity limits.")
    ] = False,
) -> None:
    """Turn a glove or landmark recording into poses, exactly as the server would."""
    from handwire.hand.rig_files import DEFAULT_RIG
    from handwire.pose import Status
    from handwire.recordings.motion import GloveRecording, read_motion
    from handwire.retargeter import Retargeter
    from handwire.solvers.neural.bundle import DEFAULT_MODEL, warn_if_hidden

    if out.exists() and recording.exists() and out.samefile(recording):
        raise RecordingError(f"--out {out} is the input; choose another file, so that the recording is kept")
    logging.getLogger("handwire.notices").disabled = True  # they are printed below, with their lines
    warn_if_hidden(model)
    solving = Retargeter(
        rig or DEFAULT_RIG,
        model=model or DEFAULT_MODEL,
        solver=solver,
        smoothing=smoothing,
        velocity_limits=velocity_limits,
    )
    motion = read_motion(recording, solving.inputs, hints_from(tracker, aspect, hand, solving.rig.side))
    if isinstance(motion, GloveRecording):
        poses = list(map(solving.glove, motion.values, motion.times))
    else:
        poses = list(map(solving.landmarks, motion.points, motion.times))
    _refuse_if_unusable(recording, motion, poses)
    print(f"Read {recording} as {motion.taken_for}.")
    for line in (*motion.notices, *_notice_lines(recording, motion, poses)):
        print(line, file=sys.stderr)

    _write(out, motion, poses, solving.joint_names, status)
    statuses = [pose.status for pose in poses]
    print(
        f"Wrote {len(poses)} poses of {solving.rig.name} to {out} "
        f"({statuses.count(Status.CLAMPED)} clamped, {statuses.count(Status.HELD)} held)."
    )


def _write(out: Path, motion: "Motion", poses: "list[Pose]", names: tuple[str, ...], status: bool) -> None:
    """Write a row for each pose, with a robot's joints under these `names`, or else a rig's angles."""
    import numpy as np

    from handwire.pose import Status
    from handwire.recordings.poses import write_poses

    statuses = [pose.status for pose in poses]
    # Before the first usable frame a server knows no place for the hand, but a file shows where it will be.
    first = next(row for row, each in enumerate(statuses) if each != Status.HELD)
    shown = [poses[first]] * first + poses[first:]
    palms = np.array([[*pose.palm_position, *pose.palm_rotation] for pose in shown])
    further = {"status": np.array(statuses), "residual": np.array([pose.residual for pose in shown])}
    values = [pose.joints if names else pose.angles for pose in shown]
    write_poses(out, motion.times, palms, values, names, further if status else {})


def hints_from(tracker: str | None, aspect: str | None, hand: Side | None, rig_side: str) -> "Hints":
    from handwire.hand.trackers import checked_aspect, tracker_named
    from handwire.recordings.tracked.conventions import Hints

    ratio = width = None
    if aspect is not None:
        try:
            width, height = map(
                float, [*re.split("[:x×/]", aspect.lower().replace(",", "."), maxsplit=1), "1"][:2]
            )
            ratio = checked_aspect(width / height)
        except (ValueError, ZeroDivisionError, SolverError):
            raise SolverError(f"--aspect is {aspect!r:.40}; give it as 16:9, 1.778 or 1280x720") from None
    return Hints(
        tracker=None if tracker is None else tracker_named(tracker.lower()),
        aspect=ratio,
        image_width=width if width and width >= _SMALLEST_IMAGE else None,
        hand=hand.value if hand else None,
        rig_side=rig_side,
    )


def _refuse_if_unusable(path: Path, motion: "Motion", poses: "list[Pose]") -> None:
    """If no frame can be followed in full, raise an error with the commonest cause."""
    from handwire.pose import Status
    from handwire.recordings.motion import LandmarkRecording
    from handwire.solvers.notices import commonest_fault

    if isinstance(motion, LandmarkRecording) and all(pose.status != Status.GOOD for pose in poses):
        row, cause = commonest_fault(motion.points)
        raise RecordingError(f"{path}: no row is usable. In line {motion.lines[row]}, as in most, {cause}")
    if all(pose.status == Status.HELD for pose in poses):
        raise RecordingError(f"{path}: no row is usable: each has an empty, NaN or infinite cell")


def _notice_lines(path: Path, motion: "Motion", poses: "list[Pose]") -> list[str]:
    """Return a line for the first notice of each code."""
    lines: dict[str, str] = {}
    for line, pose in zip(motion.lines, poses, strict=True):
        for code, message in pose.notices:
            place = "" if code == "rig_proportions" else f"{path}, line {line}: "
            lines.setdefault(code, f"{place}{code}: {message}")
    return list(lines.values())
