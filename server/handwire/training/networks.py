"""The compact default, and the networks of Primiceri et al. (2025)."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

REPORT_FINGER_WIDTHS = (18, 13, 11, 10, 10)
_COMPACT_WIDTH = 96
_TOKEN_WIDTH = 128


class Centre(nn.Module):
    """This maps 0 to 1 onto −2 to 2, where the first layer's kinks start out."""

    gain, offset = 4.0, -2.0

    def forward(self, values: Tensor) -> Tensor:
        return values * self.gain + self.offset


class _Output(nn.Linear):
    """This starts at the mean pose, because the PCA and latent losses cannot see most of a random start."""

    def reset_parameters(self) -> None:
        nn.init.zeros_(self.weight)
        nn.init.zeros_(self.bias)


class Transformer(nn.Module):
    """The report's Transformer. A frame is a sequence of one token."""

    def __init__(self, inputs: int, finger_widths: Sequence[int], synergies: int | None) -> None:
        super().__init__()
        width = _TOKEN_WIDTH
        self.embedding = nn.Sequential(
            nn.Linear(inputs, width), nn.GELU(), nn.Linear(width, width), nn.LayerNorm(width)
        )
        # The sinusoidal encoding of position 0: sin 0 and cos 0 in turn.
        self.position: Tensor
        self.register_buffer("position", (torch.arange(width) % 2).float())
        self.encoder = nn.Sequential(
            *(nn.TransformerEncoderLayer(width, 4, 512, dropout=0.0, batch_first=True) for _ in range(3))
        )
        self.heads = nn.ModuleList(
            nn.Sequential(nn.Linear(width, 64), nn.GELU(), _Output(64, count)) for count in finger_widths
        )
        self.synergy = nn.Linear(sum(finger_widths), synergies) if synergies else None

    def forward(self, values: Tensor) -> Tensor:
        token = self.encoder((self.embedding(values) + self.position)[:, None])[:, 0]
        fingers = torch.cat([head(token) for head in self.heads], dim=1)
        return fingers if self.synergy is None else self.synergy(fingers)


def build_network(
    name: str,
    inputs: int = 4,
    outputs: int = 62,
    finger_widths: Sequence[int] = REPORT_FINGER_WIDTHS,
    synergy: bool = False,
) -> nn.Module:
    """The Transformer also gets its synergy layer where the fingers' values are not the output."""
    if name == "transformer":
        return Transformer(
            inputs, finger_widths, outputs if synergy or outputs != sum(finger_widths) else None
        )
    if name == "fcnn":
        # Dropout comes last: before a BatchNorm it would shift the variance between training and serving.
        return nn.Sequential(
            *(nn.Linear(inputs, 512), nn.LeakyReLU(), nn.BatchNorm1d(512)),
            *(nn.Linear(512, 256), nn.LeakyReLU(), nn.BatchNorm1d(256)),
            *(nn.Linear(256, 128), nn.LeakyReLU(), nn.Dropout(0.1)),
            *(nn.Linear(128, 64), nn.LeakyReLU(), nn.Dropout(0.1)),
            _Output(64, outputs),
        )
    return nn.Sequential(
        Centre(), nn.Linear(inputs, _COMPACT_WIDTH), nn.ReLU(), nn.Linear(_COMPACT_WIDTH, outputs)
    )


def build_autoencoder(values: int, latent: int) -> nn.Sequential:
    """Return an encoder followed by a decoder."""

    def half(*widths: int) -> nn.Sequential:
        first, second, third = map(nn.Linear, widths, widths[1:])
        return nn.Sequential(first, nn.LeakyReLU(), second, nn.LeakyReLU(), third)

    return nn.Sequential(half(values, 512, 256, latent), half(latent, 256, 512, values))
