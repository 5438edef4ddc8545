"""A glove frame's way through onnxruntime."""

import json
from itertools import pairwise

import numpy as np
import onnx
import pytest
from onnx import helper, numpy_helper
from onnx.reference import ReferenceEvaluator

from handwire.geometry.rotations import rotation_error
from handwire.hand.rig_files import load_rig
from handwire.solvers.frame import LANDMARK_VALUES
from handwire.solvers.neural.bundle import load_model
from handwire.solvers.pipeline import Pipeline, Workspace


def write_chain(folder, widths=(3, 50, 45)):
    rng, nodes, tensors, latest = np.random.default_rng(0), [], [], "x"
    for k, shape in enumerate(pairwise(widths)):
        arrays = {f"w{k}": rng.normal(0, 2 / shape[0] ** 0.5, shape), f"b{k}": rng.normal(size=shape[1])}
        tensors += [numpy_helper.from_array(array.astype(np.float32), name) for name, array in arrays.items()]
        if k:
            nodes.append(helper.make_node("Relu", [latest], [latest := f"a{k}"]))
        nodes.append(helper.make_node("Gemm", [latest, *arrays], [latest := f"y{k}"]))
    ports = [
        [helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, [1, width])]
        for name, width in (("x", widths[0]), (latest, widths[-1]))
    ]
    graph = helper.make_graph(nodes, "own", *ports, tensors)
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    onnx.save(model, folder / "model.onnx")
    fields = {"format": 1, "inputs": [f"i{k}" for k in range(widths[0])], "output": {"angles": "palm"}}
    (folder / "manifest.json").write_text(json.dumps(fields))
    return folder


def poses(model, workspace=None):
    pipeline, found = Pipeline(load_rig(), model, workspace=workspace), []
    for values in np.random.default_rng(1).random((50, len(model.inputs)), np.float32):
        pipeline.glove(values.tobytes(), 0.0)
        found.append(pipeline.angles.copy())
    return np.array(found)


@pytest.mark.parametrize("widths", [(1, 45), (3, 50, 45), (256, 7, 1024, 33, 45)])
def test_a_frame_gives_the_networks_own_angles(tmp_path, widths):
    model = load_model(write_chain(tmp_path, widths))
    inputs = np.random.default_rng(1).random((50, widths[0]), np.float32)
    reference = ReferenceEvaluator(str(tmp_path / "model.onnx"))
    expected = np.concatenate([reference.run(None, {"x": values[None]})[0] for values in inputs])
    assert np.ptp(expected, axis=0).max() > 0.1
    assert rotation_error(poses(model), expected).max() < 0.002


def test_another_hands_bad_frame_does_not_reach_the_network(tmp_path):
    model, workspace = load_model(write_chain(tmp_path)), Workspace()
    Pipeline(load_rig(), model, workspace=workspace).solve(
        LANDMARK_VALUES, np.full(63, np.nan, np.float32).tobytes(), 0.0
    )
    np.testing.assert_array_equal(poses(model, workspace), poses(model))


def test_a_hand_changes_between_models():
    pipeline, values = Pipeline(load_rig(), load_model()), np.float32([0.2, 0.9, 0.5, 0.4]).tobytes()
    for name in ("T-62", "F-62", "T-62", "weart-g1"):
        pipeline.use_model(load_model(name))
        fresh = Pipeline(load_rig(), load_model(name))
        pipeline.glove(values, 0.0)
        fresh.glove(values, 0.0)
        assert pipeline.pose == fresh.pose


def test_a_fault_in_onnxruntime_reaches_the_caller():
    def fail():
        raise RuntimeError("no memory")

    pipeline = Pipeline(load_rig(), load_model("T-62"))
    pipeline.hand.point(run_network=fail)
    with pytest.raises(RuntimeError, match="no memory"):
        pipeline.glove(bytes(16), 0.0)
