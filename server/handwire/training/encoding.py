"""Turning recorded angles into what a network learns, which is the inverse of `solvers.neural.decoder`."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from handwire.geometry.rotations import euler_to_matrices, matrices_to_euler
from handwire.hand.anatomy import anatomy_of
from handwire.hand.rig import Rig
from handwire.kernels.compiling import Floats
from handwire.solvers.neural.decoder import chain_links
from handwire.solvers.neural.manifest import Output, Pca

REPORT_SINCOS = (*range(9), 13, 14, 16, 17, 25, 26, 34, 43)
_SINCOS = {"joint": tuple(range(45)), "sincos": REPORT_SINCOS, "raw": ()}
_SMALLEST_SCALE = 1e-3  # a value that never moves must not have its rounding noise blown up


def joint_frames(rig: Rig) -> Floats:
    """Return the joints' (15, 3, 3) axes at rest, where x is the flexion axis and y runs along the bone.

    Flexion, the one large angle, is then the first Euler axis, far from gimbal lock on any rig.
    """
    anatomy = anatomy_of(rig)
    return anatomy.palm_axes @ anatomy.rest_frames * [anatomy.handedness, 1.0, 1.0]


def joint_angles(rig: Rig, angles: Floats) -> Floats:
    """Turn (n, 3j) palm-relative degrees of the first j joints into each joint's own x, y, z from rest."""
    count = angles.shape[1] // 3
    rest = joint_frames(rig)
    posed = (
        euler_to_matrices(angles.reshape(-1, count, 3)) @ (rig.rest_matrices.swapaxes(1, 2) @ rest)[:count]
    )
    turns = chain_links(rest)[:count].swapaxes(1, 2) @ chain_links(posed)
    with warnings.catch_warnings(action="ignore"):  # at gimbal lock, any of the equal answers will do
        xzy = Rotation.from_matrix(turns.reshape(-1, 3, 3)).as_euler("XZY", degrees=True)
    return xzy[:, [0, 2, 1]].reshape(angles.shape)


def palm_angles(rig: Rig, own: Floats) -> Floats:
    """Undo `joint_angles`, for all 45 angles."""
    rest = joint_frames(rig)
    turns = Rotation.from_euler("XZY", own.reshape(-1, 3)[:, [0, 2, 1]], degrees=True).as_matrix()
    frames = chain_links(rest) @ turns.reshape(-1, 15, 3, 3)
    for later in (1, 2):
        frames[:, later::3] = frames[:, later - 1 :: 3] @ frames[:, later::3]
    return matrices_to_euler(frames @ rest.swapaxes(1, 2) @ rig.rest_matrices).reshape(-1, 45)


def follow_middle(rig: Rig, angles: Floats) -> Floats:
    """Complete (n, 27) angles to (n, 45), bending ring and pinky as far as the middle finger."""
    own = joint_angles(rig, angles)
    bend = own[:, 18:] * np.tile([1.0, 0.0, 0.0], 3)
    return np.hstack([angles, palm_angles(rig, np.hstack([own, bend, bend]))[:, 27:]])


def principal_axes(values: Floats, count: int) -> tuple[Floats, Floats]:
    """Return the first `count` principal axes as rows, and every axis's share of the variance."""
    variances, axes = np.linalg.eigh(np.cov(values, rowvar=False, bias=True))
    variances = variances[::-1].clip(min=0.0)
    return axes.T[::-1][:count].copy(), variances / max(variances.sum(), 1e-30)


@dataclass(frozen=True, eq=False)
class Encoding:
    """An encoding's scaling, and its PCA if it has one, are fitted on training rows."""

    rig: Rig
    output: Output

    @classmethod
    def fit(cls, name: str, rig: Rig, angles: Floats, components: int | None = None) -> "Encoding":
        values = _encode(rig, name == "joint", _SINCOS[name], angles)
        mean, scale = values.mean(axis=0), values.std(axis=0).clip(min=_SMALLEST_SCALE)
        pca = None
        if components:
            axes, _ = principal_axes((values - mean) / scale, components)
            pca = Pca(mean=(0.0,) * len(mean), components=axes.round(8).tolist())
        frames = Rotation.from_matrix(joint_frames(rig)).as_quat().round(9).tolist()
        output = Output(
            angles="joint" if name == "joint" else "palm",
            sincos=_SINCOS[name],
            mean=mean.round(8).tolist(),
            scale=scale.round(8).tolist(),
            pca=pca,
            frames=frames if name == "joint" else None,
        )
        return cls(rig, output)

    @property
    def finger_widths(self) -> list[int]:
        """Count the values that belong to each finger."""
        return [9 + sum(angle // 9 == finger for angle in self.output.sincos) for finger in range(5)]

    @property
    def to_radians(self) -> Floats:
        """This matrix turns a change of the network's output into a change of angles, sines and cosines."""
        is_pair = np.isin(np.arange(45), self.output.sincos)
        gains = np.repeat(np.where(is_pair, 1.0, np.pi / 180.0), 1 + is_pair) * np.array(self.output.scale)
        return np.array(self.output.pca.components) * gains if self.output.pca else np.diag(gains)

    def targets(self, angles: Floats) -> Floats:
        """Return what the network should give for (n, 45) degrees."""
        output = self.output
        values = _encode(self.rig, output.angles == "joint", output.sincos, angles)
        standardised = (values - np.array(output.mean)) / np.array(output.scale)
        return standardised @ np.array(output.pca.components).T if output.pca else standardised


def _encode(rig: Rig, chained: bool, sincos: tuple[int, ...], angles: Floats) -> Floats:
    columns: list[Floats] = []
    for index, degrees in enumerate((joint_angles(rig, angles) if chained else angles).T):
        radians = np.radians(degrees)
        columns += [np.sin(radians), np.cos(radians)] if index in sincos else [degrees]
    return np.column_stack(columns)
