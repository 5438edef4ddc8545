"""The pictures of `handwire evaluate`. They need the `plot` extra."""

import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from handwire.hand.anatomy import anatomy_of
from handwire.hand.kinematics import pose_points
from handwire.hand.layout import ANGLE_NAMES, FINGERS, JOINT_NAMES
from handwire.hand.rig import Rig
from handwire.kernels.compiling import Floats
from handwire.recordings.atomic import replacing
from handwire.solvers.neural.bundle import Model
from handwire.training.encoding import Encoding, principal_axes
from handwire.training.scoring import Score, predict

_FINGER_COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00")
_PALM = [0, 1, 5, 9, 13, 17]
_SHEET_POSES = 6
_MOST_CORNERS = 32


def _plain(name: str) -> str:
    """matplotlib reads text between dollar signs as a formula."""
    return name.replace("$", r"\$")


def _save(figure: Figure, path: Path) -> None:
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=100)


def plot_errors(scores: Sequence[Score], labels: Sequence[str], path: Path) -> None:
    """Draw bars for each joint's rotation error and each angle's mean absolute error."""
    figure = Figure(figsize=(13, 8), layout="constrained")
    panels = (
        ("mean rotation error, °", JOINT_NAMES, [score.rotation.mean(axis=0) for score in scores]),
        ("mean absolute error, °", ANGLE_NAMES, [score.angle.mean(axis=0) for score in scores]),
    )
    width = 0.8 / len(scores)
    for axes, (title, names, heights) in zip(figure.subplots(2), panels, strict=True):
        places = np.arange(len(heights[0]))
        bars = [axes.bar(places - 0.4 + (k + 0.5) * width, each, width) for k, each in enumerate(heights)]
        axes.set_xticks(places, names[: len(places)], rotation=90 if len(places) > 15 else 0)
        axes.set(ylabel=title, xlim=(-0.6, len(places) - 0.4), axisbelow=True)
        axes.grid(axis="y", alpha=0.3)
        axes.legend(bars, [_plain(label) for label in labels])
    _save(figure, path)


def plot_variance(rig: Rig, angles: Floats, path: Path) -> None:
    """Plot how much of the recorded poses' variance the first principal components hold."""
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.subplots()
    for name in ("raw", "sincos", "joint"):
        targets = Encoding.fit(name, rig, angles).targets(angles)
        shares = 100.0 * principal_axes(targets, 0)[1].cumsum()[:45]
        axes.plot(np.arange(1, 46), shares, marker=".", label=f"{name} ({targets.shape[1]} values)")
    axes.set(xlabel="principal components", ylabel="variance of the standardised values, %")
    axes.grid(alpha=0.3)
    axes.legend(title="encoding")
    _save(figure, path)


def _draw_hand(axes: Axes, rig: Rig, angles: Floats, ghost: Floats | None = None) -> None:
    """Draw the palm's view and the thumb's side. `ghost` is drawn in grey behind the pose."""
    anatomy = anatomy_of(rig)
    for pose, colours, width in ((ghost, 5 * ("#c8c8c8",), 5.0), (angles, _FINGER_COLOURS, 1.8)):
        if pose is None:
            continue
        across, along, out = ((pose_points(rig, pose) - rig.points[0]) @ anatomy.palm_axes / anatomy.length).T
        for sideways in (-anatomy.handedness * across, out + 0.85):
            axes.fill(sideways[_PALM], along[_PALM], facecolor="#f3ece4", edgecolor="#d8cbbb", zorder=0)
            for finger in reversed(range(len(FINGERS))):
                chain = slice(1 + 4 * finger, 5 + 4 * finger)
                axes.plot(sideways[chain], along[chain], ".-", color=colours[finger], linewidth=width)
    axes.set(xlim=(-0.7, 1.55), ylim=(-0.05, 1.05), aspect="equal", xticks=[], yticks=[], frame_on=False)


def _caption(values: Floats) -> str:
    return " ".join(f"{value:.2g}" for value in values[:8]) + (" …" if len(values) > 8 else "")


def plot_poses(
    scores: Sequence[Score], labels: Sequence[str], rig: Rig, values: Floats, recorded: Floats, path: Path
) -> None:
    """Draw each model over the recorded pose, for rows that lie far apart, and last for its worst row."""
    rows = [int(values.sum(axis=1).argmin())]
    while len(rows) < _SHEET_POSES - 1:
        rows.append(int(np.min([abs(values - values[row]).sum(axis=1) for row in rows], axis=0).argmax()))
    figure = Figure(figsize=(3.4 * len(scores), 2.0 * _SHEET_POSES + 0.6), layout="constrained")
    grid = figure.subplots(_SHEET_POSES, len(scores), squeeze=False)
    for column, score, label in zip(grid.T, scores, labels, strict=True):
        errors = score.rotation.mean(axis=1)
        for axes, row in zip(column, [*rows, errors.argmax()], strict=True):
            _draw_hand(axes, rig, score.predicted[row], recorded[row])
            title = _plain(label) + (", worst row" if axes is column[-1] else "")
            axes.set_title(f"{title}: {errors[row]:.1f}°\n{_caption(values[row])}", fontsize=9)
    figure.suptitle("Predicted, over recorded (grey)")
    _save(figure, path)


def plot_corners(model: Model, rig: Rig, path: Path) -> None:
    """Draw the poses at the corners of the input cube, which a recording rarely reaches."""
    count = len(model.inputs)
    if 2**count <= _MOST_CORNERS:
        corners = np.array(list(itertools.product((0.0, 1.0), repeat=count)))
    else:
        corners = np.random.default_rng(0).integers(0, 2, (_MOST_CORNERS, count)).astype(np.float64)
    columns = min(4, len(corners))
    figure = Figure(figsize=(13, 0.6 + 1.9 * len(corners) / columns), layout="constrained")
    grid = figure.subplots(len(corners) // columns, columns, squeeze=False)
    for axes, corner, angles in zip(grid.flat, corners, predict(model, rig, corners)[0], strict=True):
        _draw_hand(axes, rig, angles)
        axes.set_title(_caption(corner), fontsize=10)
    figure.suptitle(_plain(f"{model.name}: {', '.join(model.inputs[:8])}"))
    _save(figure, path)
