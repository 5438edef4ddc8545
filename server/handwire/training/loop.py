"""The optimisation loop: Adam, with a warm-up and a cosine decay."""

import math
from collections.abc import Callable

import torch
from torch import Tensor, nn

from handwire.errors import ModelError

Progress = Callable[[str, int, int, float], None]
"""This is called after each epoch with what is being trained, the epochs done and in all, and the loss."""

_WARM_UP = 0.03  # of all steps


def batches_in(rows: int, batch_size: int) -> int:
    """Count the batches. Rows left over are shared out, so that BatchNorm never gets a batch of one."""
    return max(1, rows // batch_size)


def minimise(
    network: nn.Module,
    batch_loss: Callable[[Tensor], Tensor],
    *,
    rows: int,
    epochs: int,
    batch_size: int,
    learning_rate: float,
    label: str,
    progress: Progress,
    odds: Tensor | None = None,
) -> None:
    """Train the network. `batch_loss` takes row indices, drawn by any `odds`.

    The last weights are kept, not the best on held-out rows, so that those rows still give an honest score.
    """
    optimizer = torch.optim.Adam(network.parameters(), learning_rate, betas=(0.9, 0.99), fused=True)
    batches = batches_in(rows, batch_size)
    network.train()
    for epoch in range(epochs):
        total = 0.0
        order = torch.randperm(rows) if odds is None else torch.multinomial(odds, rows, replacement=True)
        for batch, indices in enumerate(order.tensor_split(batches)):
            done = (epoch * batches + batch + 0.5) / (epochs * batches)
            schedule = min(1.0, done / _WARM_UP) * 0.5 * (1.0 + math.cos(math.pi * done))
            optimizer.param_groups[0]["lr"] = learning_rate * schedule
            loss = batch_loss(indices)
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()
            total += loss.item()
        if not math.isfinite(total):
            raise ModelError(f"the {label} diverged in epoch {epoch + 1}; lower the learning rate")
        progress(label, epoch + 1, epochs, total / batches)
    network.eval()
