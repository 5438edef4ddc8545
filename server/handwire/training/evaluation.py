"""Scoring several models on the same recordings, and writing the report."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from handwire.hand.layout import ANGLE_NAMES, JOINT_NAMES
from handwire.hand.rig import Rig
from handwire.hand.rig_files import RigSource, load_rig
from handwire.kernels.compiling import Floats
from handwire.recordings.atomic import replacing
from handwire.recordings.columns import key_of
from handwire.solvers.neural.bundle import Model
from handwire.training.dataset import Notify, find_rig, read_all
from handwire.training.encoding import follow_middle
from handwire.training.lag import remove_lag
from handwire.training.scoring import Score, score

REPORT_FORMAT = 1
REPORT_FILE = "report.json"


@dataclass(frozen=True, eq=False)
class Evaluation:
    recordings: Sequence[Path]
    rig: Rig
    values: Floats
    """(n, inputs): every input that any of the models takes."""
    recorded: Floats
    """(n, 45) degrees, or (n, 27) where a recording has three fingers."""
    scores: list[Score]

    @property
    def labels(self) -> list[str]:
        """Return the models' names, or their folders where a name repeats."""
        names = [each.model.name for each in self.scores]
        return [
            n if names.count(n) == 1 else str(s.model.folder) for n, s in zip(names, self.scores, strict=True)
        ]

    def report(self) -> dict[str, Any]:
        models = [
            {
                "name": label,
                **each.summary(),
                "size_bytes": each.model.size_bytes,
                "joint_degrees": dict(zip(JOINT_NAMES, each.rotation.mean(axis=0).tolist(), strict=False)),
                "angle_degrees": dict(zip(ANGLE_NAMES, each.angle.mean(axis=0).tolist(), strict=False)),
            }
            for label, each in zip(self.labels, self.scores, strict=True)
        ]
        return {
            "format": REPORT_FORMAT,
            "recordings": [path.name for path in self.recordings],
            "rig": self.rig.name,
            "rows": len(self.values),
            "models": models,
        }

    def write_report(self, folder: Path) -> None:
        with replacing(folder / REPORT_FILE) as temporary:
            temporary.write_bytes(json.dumps(self.report(), indent=1).encode() + b"\n")

    def write_pictures(self, folder: Path) -> None:
        """This needs matplotlib, which the rest of an evaluation does not."""
        from handwire.training import plots

        poses = self.recorded if self.recorded.shape[1] == 45 else follow_middle(self.rig, self.recorded)
        plots.plot_errors(self.scores, self.labels, folder / "errors.png")
        plots.plot_variance(self.rig, poses, folder / "pca_variance.png")
        plots.plot_poses(self.scores, self.labels, self.rig, self.values, poses, folder / "poses.png")
        plots.plot_corners(self.scores[0].model, self.rig, folder / "corners.png")


def evaluate_models(
    models: Sequence[Model], recordings: Sequence[Path], rig: RigSource | None, notify: Notify
) -> Evaluation:
    """The recorded rig is `rig`, or the one saved beside the recordings, or the first model's."""
    chosen = load_rig(rig) if rig else find_rig(recordings) or models[0].rig
    inputs = {key_of(name): name for model in models for name in model.inputs}
    parts = read_all(recordings, list(inputs.values()), chosen, notify)
    width = min(part.angles.shape[1] for part in parts)
    if width < 45:
        notify("ring and pinky are not in every recording, so only thumb, index and middle are scored")
    aligned = [remove_lag(part, "auto", notify) for part in parts]
    values = np.vstack([part.values for part in aligned])
    recorded = np.vstack([part.angles[:, :width] for part in aligned])
    scores = []
    for model in models:
        seen = model.manifest.training.get("data")
        for part in parts:
            if isinstance(seen, list) and {"file": part.path.name, "rows": len(part.values)} in seen:
                notify(f"{model.name} was trained on {part.path.name}, so its error there is not a fair test")
        columns = [list(inputs).index(key_of(name)) for name in model.inputs]
        scores.append(score(model, chosen, values[:, columns], recorded))
    return Evaluation(recordings, chosen, values, recorded, scores)
