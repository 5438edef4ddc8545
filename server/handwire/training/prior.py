"""How the compact network learns what to do where little or nothing was recorded.

People move their fingers together and rest in a few poses, so a recording fills little of the input cube.
"""

import itertools

import numpy as np
import torch
from torch import Tensor, nn

from handwire.kernels.compiling import Floats
from handwire.training.encoding import Encoding
from handwire.training.losses import joint_distances

_CELLS = 8  # along each input
_MOST_PAIRS = 64
_PROBES, _PROBE_STEP, _PRIOR_WEIGHT = 8, 0.15, 0.1


def rarity(values: Floats) -> Tensor:
    """Return how often to draw each row, so that every visited combination of two inputs counts alike."""
    cells = (values * _CELLS).astype(np.int64).clip(0, _CELLS - 1).T
    pairs = list(itertools.combinations(range(len(cells)), 2)) or [(0, 0)]
    weights = np.zeros(len(values))
    for first, second in pairs[:: 1 + len(pairs) // _MOST_PAIRS]:
        cell = cells[first] * _CELLS + cells[second]
        share = 1.0 / np.bincount(cell)[cell]
        weights += share / share.sum()
    return torch.from_numpy(weights)


class IndependencePrior:
    """This penalises each input that moves each joint, at random points of the whole input cube.

    It is a group lasso, so a joint ends up following only the inputs that the data shows it to follow.
    The index finger then closes alone, although it was mostly recorded closing with the middle one.
    """

    def __init__(self, encoding: Encoding, inputs: int) -> None:
        self._distances = joint_distances(encoding)
        self._steps = _PROBE_STEP * torch.eye(inputs)

    def __call__(self, network: nn.Module) -> Tensor:
        centres = torch.rand(_PROBES, *self._steps.shape)
        before, after = network(torch.stack([centres - self._steps, centres + self._steps]))
        return _PRIOR_WEIGHT * (self._distances(after - before).mean(dim=0) + 1e-8).sqrt().mean()
