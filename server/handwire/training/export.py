"""Writing a trained network as an ONNX file, and checking that the two agree.

onnxruntime spends more time entering a layer of this size than computing it, so the graph has as few as
possible. Scaling and BatchNorm move into a neighbouring matrix, the five heads become one, and attention
becomes a matrix, because a single token's softmax is 1 whatever its query and key.
"""

from typing import Any

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from scipy.linalg import block_diag
from torch import Tensor, nn

from handwire.errors import ModelError
from handwire.kernels.compiling import Floats
from handwire.solvers.neural.bundle import Model
from handwire.training.networks import Centre, Transformer

_OPSET, _IR_VERSION = 20, 9  # the first with Gelu
_TOLERANCE = 1e-3  # of standardised outputs
_OPERATORS = {nn.ReLU: "Relu", nn.LeakyReLU: "LeakyRelu", nn.GELU: "Gelu"}

Affine = tuple[Floats, Floats]
"""The weight and the bias of x · weight + bias."""


class _Graph:
    """This is a chain of nodes that grows at its end. Consecutive affine layers become one node."""

    def __init__(self, inputs: int) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.weights: list[onnx.TensorProto] = []
        self._inputs, self._output = inputs, "values"
        self._unwritten: Affine | None = None

    def add(self, module: nn.Module) -> None:
        match module:
            case nn.Sequential():
                for child in module:
                    self.add(child)
            case nn.Linear():
                self._affine(*_affine_of(module))
            case nn.LayerNorm():
                gain, bias = _array(module.weight), _array(module.bias)
                self._node("LayerNormalization", [self.output()], gain, bias, epsilon=module.eps)
            case nn.Dropout():
                pass
            case Centre():
                self._affine(module.gain * np.eye(self._inputs), np.full(self._inputs, module.offset))
            case nn.BatchNorm1d():
                gain = _array(module.weight) / np.sqrt(_array(module.running_var) + module.eps)
                self._affine(np.diag(gain), _array(module.bias) - gain * _array(module.running_mean))
            case nn.TransformerEncoderLayer():
                self._encoder_layer(module)
            case Transformer():
                self._transformer(module)
            case _:
                self._node(_OPERATORS[type(module)], [self.output()])

    def output(self) -> str:
        """Return the name of the chain's output, after writing any affine layer that was held back."""
        if self._unwritten:
            self._node("Gemm", [self._output], *self._unwritten)
            self._unwritten = None
        return self._output

    def _affine(self, weight: Floats, bias: Floats) -> None:
        self._unwritten = _merge(self._unwritten, (weight, bias)) if self._unwritten else (weight, bias)

    def _node(self, operator: str, sources: list[str], *weights: Floats, **attributes: Any) -> None:
        self._output = name = f"{operator}_{len(self.nodes)}"
        names = [f"{name}_{k}" for k in range(len(weights))]
        self.weights += map(numpy_helper.from_array, (each.astype(np.float32) for each in weights), names)
        self.nodes.append(helper.make_node(operator, sources + names, [name], **attributes))

    def _encoder_layer(self, layer: nn.TransformerEncoderLayer) -> None:
        attention, width = layer.self_attn, layer.self_attn.embed_dim
        value = _array(attention.in_proj_weight)[-width:].T, _array(attention.in_proj_bias)[-width:]
        weight, bias = _merge(value, _affine_of(attention.out_proj))
        self._affine(np.eye(width) + weight, bias)  # x + attention(x)
        self.add(layer.norm1)
        residual = self.output()
        self.add(nn.Sequential(layer.linear1, nn.ReLU(), layer.linear2))
        self._node("Add", [residual, self.output()])
        self.add(layer.norm2)

    def _transformer(self, network: Transformer) -> None:
        self.add(network.embedding)
        self._affine(np.eye(len(network.position)), _array(network.position))
        self.add(network.encoder)
        firsts, _, lasts = zip(*(head.children() for head in network.heads), strict=True)
        weights, biases = zip(*map(_affine_of, firsts), strict=True)
        self._affine(np.hstack(weights), np.concatenate(biases))
        self.add(nn.GELU())
        weights, biases = zip(*map(_affine_of, lasts), strict=True)
        self._affine(block_diag(*weights), np.concatenate(biases))
        if network.synergy is not None:
            self.add(network.synergy)


def _array(tensor: Tensor | None) -> Floats:
    assert tensor is not None
    return tensor.detach().double().numpy()


def _affine_of(linear: nn.Linear) -> Affine:
    return _array(linear.weight).T, _array(linear.bias)


def _merge(first: Affine, second: Affine) -> Affine:
    return first[0] @ second[0], first[1] @ second[0] + second[1]


def to_onnx(network: nn.Module, inputs: int, outputs: int) -> bytes:
    """Return a graph that takes one frame, from `values` (1, inputs) to `pose` (1, outputs)."""
    graph = _Graph(inputs)
    graph.add(network)
    graph.output()
    graph.nodes[-1].output[0] = "pose"
    ports = [
        [helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, [1, width])]
        for name, width in (("values", inputs), ("pose", outputs))
    ]
    model = helper.make_model(
        helper.make_graph(graph.nodes, "handwire", ports[0], ports[1], graph.weights),
        opset_imports=[helper.make_opsetid("", _OPSET)],
        ir_version=_IR_VERSION,
        producer_name="handwire",
    )
    onnx.checker.check_model(model)
    return model.SerializeToString()


def check_export(network: nn.Module, model: Model) -> None:
    """Raise `ModelError` unless the served bundle gives what torch does."""
    values = np.random.default_rng(0).uniform(-0.2, 1.2, (256, len(model.inputs))).clip(0.0, 1.0)
    with torch.no_grad():
        expected = network.eval()(torch.from_numpy(values).float()).numpy()
    served, differences = model.bind(), []
    for row, outputs in zip(values, expected, strict=True):
        served.input[:] = row
        served.run()
        differences.append(abs(served.output - outputs).max())
    largest = float(np.max(differences))
    if not largest <= _TOLERANCE * max(1.0, float(abs(expected).max())):
        raise ModelError(f"the exported network differs from torch by {largest:.3g}; nothing was written")
