"""A picture of a robot hand: what was found in its URDF, and how it follows a human hand."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from handwire.errors import HandwireError
from handwire.hand.anatomy import anatomy_of
from handwire.hand.palm import hand_length, palm_axes, palm_centre
from handwire.robot.from_rig import stand_in_for
from handwire.robot.robot import Robot
from handwire.robot.urdf import Floats

_COLOURS = ("#d1495b", "#edae49", "#00798c", "#30638e", "#8e6bb0")
_VIEWS = {"facing the palm": 0, "from the thumb's side": 2}  # the anatomical axis that runs across each


def draw_robot(robot: Robot, poses: Mapping[str, tuple[Floats | None, Floats]], path: Path) -> None:
    """Draw the robot in some poses. Each is a title, (21, 3) landmarks or None, and its joint positions."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise HandwireError("drawing needs matplotlib: pip install 'handwire[plot]'") from None
    rig = stand_in_for(robot)
    anatomy = anatomy_of(rig)
    figure = Figure(figsize=(2.6 * len(poses), 6.2), layout="constrained")
    panels = figure.subplots(len(_VIEWS), len(poses), sharex="row", sharey=True, squeeze=False)
    for column, (title, (landmarks, joints)) in zip(panels.T, poses.items(), strict=True):
        posed = (robot.points(joints) - palm_centre(rig.points)) @ anatomy.palm_axes
        for panel, (view, across) in zip(column, _VIEWS.items(), strict=True):
            flip = np.array([1e3 if robot.side == "right" else -1e3, 1e3])
            if landmarks is not None:
                axes = np.array(palm_axes(landmarks, anatomy.handedness)).T
                seen = (landmarks - palm_centre(landmarks)) @ axes * anatomy.length / hand_length(landmarks)
                for finger in seen[1:].reshape(5, 4, 3):
                    panel.plot(*(np.vstack([seen[0], finger])[:, [across, 1]] * flip).T, color="0.8", lw=1.5)
            _draw_fingers(panel, robot, posed[..., [across, 1]] * flip)
            panel.set(aspect="equal", ylabel=f"{view}, mm")
            panel.label_outer()
        column[0].set_title(title)
    figure.legend(
        *panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False
    )
    figure.suptitle(f"{robot.name}: a {robot.side} hand; the human's is grey", parse_math=False)
    try:
        figure.savefig(path, dpi=90)
    except ValueError:
        raise HandwireError(f"cannot draw to {path}; give a .png, .svg or .pdf file") from None


def _draw_fingers(panel: Any, robot: Robot, points: Floats) -> None:
    panel.fill(*points[:, 0].T, color="0.93", zorder=0)
    for name, number, finger in zip(robot.fingers, robot._anatomy.human_fingers, points, strict=True):
        panel.plot(*finger.T, "o-", color=_COLOURS[number], lw=3, ms=5, label=name)
