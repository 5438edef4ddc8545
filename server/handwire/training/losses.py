"""What training minimises. Every loss takes predicted and recorded network outputs."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import mse_loss, relu

from handwire.training.encoding import Encoding, principal_axes
from handwire.training.loop import Progress, minimise
from handwire.training.networks import build_autoencoder
from handwire.training.recipe import Recipe

Loss = Callable[[Tensor, Tensor], Tensor]

_ROUNDING = 1e-3  # radians within which the robust loss is quadratic
_AUTOENCODER_EPOCHS = 30


def joint_distances(encoding: Encoding) -> Callable[[Tensor], Tensor]:
    """Return a function from a change of the network's output to each joint's turn, in radians squared."""
    to_radians = torch.from_numpy(encoding.to_radians).float()
    joints = np.repeat(np.arange(45) // 3, 1 + np.isin(np.arange(45), encoding.output.sincos))
    to_joints = torch.eye(15)[joints]
    return lambda change: (change @ to_radians).square() @ to_joints


def robust_loss(encoding: Encoding) -> Loss:
    """This is the mean joint error, unsquared. It finds the median pose, which glitches do not move."""
    distances = joint_distances(encoding)
    return lambda predicted, recorded: (distances(predicted - recorded) + _ROUNDING**2).sqrt().mean()


def pca_loss(targets: Tensor, components: int) -> Loss:
    axes = torch.from_numpy(principal_axes(targets.double().numpy(), components)[0]).float()
    return lambda predicted, recorded: ((predicted - recorded) @ axes.T).square().mean()


def range_constraint(targets: Tensor) -> Callable[[Tensor], Tensor]:
    """This is the report's equation 2, the squared excess over the range of the training rows."""
    low, high = targets.amin(dim=0), targets.amax(dim=0)
    return lambda predicted: (relu(low - predicted).square() + relu(predicted - high).square()).mean()


def latent_loss(targets: Tensor, latent: int, epochs: int, progress: Progress) -> Loss:
    """Fit an autoencoder to the poses. The loss compares the codes that its frozen encoder gives."""
    autoencoder = build_autoencoder(targets.shape[1], latent)
    minimise(
        autoencoder,
        lambda rows: mse_loss(autoencoder(targets[rows]), targets[rows]),
        rows=len(targets),
        epochs=min(epochs, _AUTOENCODER_EPOCHS),
        batch_size=256,
        learning_rate=0.002,
        label="autoencoder",
        progress=progress,
    )
    encoder = autoencoder[0].eval().requires_grad_(False)
    return lambda predicted, recorded: mse_loss(encoder(predicted), encoder(recorded))


def build_loss(recipe: Recipe, encoding: Encoding, targets: Tensor, epochs: int, progress: Progress) -> Loss:
    loss: Loss = mse_loss
    if recipe.loss == "robust":
        loss = robust_loss(encoding)
    elif recipe.loss == "pca":
        loss = pca_loss(targets, recipe.loss_size)
    elif recipe.loss == "latent":
        loss = latent_loss(targets, recipe.loss_size, epochs, progress)
    if not recipe.constraint:
        return loss
    excess = range_constraint(targets)
    return lambda predicted, recorded: loss(predicted, recorded) + excess(predicted)
