import io
from pathlib import Path

import numpy as np
import pytest

from handwire.hand.rig_files import load_rig
from handwire.softhand.build import layer_cache
from handwire.softhand.build.layer_cache import layers_of, unpack_layers
from handwire.softhand.build.tetrahedra import enclosed_volume, shape_quality
from handwire_loadtest.benchmarks.contact.soft_scenes import curled
from tests.rigs import reframed, reposed, reproportioned
from tests.shared_data import shared_file
from tests.softhand.cells import dihedral_angles

RIG = load_rig()
RIGS = {
    "left": lambda: RIG,
    "right": lambda: load_rig("weart-right"),
    "other axes and size": lambda: reframed(RIG, 1, 0.3)[0],
    "other fingers": lambda: reproportioned(RIG, (0.75, 1.2, 0.8, 1.0, 1.3)),
    "resting half closed": lambda: reposed(RIG, curled(RIG, np.array([[0.5]]))[0]),
    "resting in a fist": lambda: reposed(RIG, curled(RIG, np.array([[1.0]]))[0]),
    "webxr": lambda: load_rig(shared_file("rigs/webxr-right.json")),
}


def assert_sound(layers):
    corners = layers.vertices[layers.tetrahedra]
    angles = dihedral_angles(corners)
    assert shape_quality(corners)[0].min() > 0.1
    assert 5 < angles.min() <= angles.max() < 170
    skin, skeleton = (enclosed_volume(layers.vertices[at:], layers.faces) for at in (0, layers.free_count))
    assert np.linalg.det(corners[:, 1:] - corners[:, :1]).sum() / 6 == pytest.approx(skin - skeleton)
    assert 0.2 < skeleton / skin < 0.6
    assert np.bincount(layers.bones[layers.faces[:, 0], 0], minlength=16).min() > 20  # faces on each bone


@pytest.mark.parametrize("name", RIGS)
def test_flesh_fills_the_space_between_skin_and_bone_without_slivers(name):
    layers = layers_of(RIGS[name](), "realtime")
    assert len(layers.tetrahedra) >= 2291
    assert_sound(layers)


def test_detail_is_as_fine_as_physhand():
    layers = layers_of(RIG, "detail")
    assert len(layers.vertices) >= 8397
    assert len(layers.faces) >= 9450
    assert_sound(layers)


@pytest.fixture
def builds(monkeypatch, tmp_path):
    """Counts how often layers are built, with nothing kept in memory."""
    layers, calls = layers_of(RIG, "realtime"), []
    monkeypatch.setenv("HANDWIRE_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(layer_cache, "_known", {})
    monkeypatch.setattr(layer_cache, "build_layers", lambda *_: calls.append(1) or layers)
    return calls


def test_layers_come_back_from_disk_and_a_damaged_file_is_rebuilt(builds, tmp_path):
    first = layers_of(RIG, "realtime")
    layer_cache._known.clear()
    assert all(np.array_equal(a, b) for a, b in zip(first, layers_of(RIG, "realtime"), strict=True))
    assert len(builds) == 1
    (file,) = (tmp_path / "cache").iterdir()
    file.write_bytes(file.read_bytes()[:5000])
    layer_cache._known.clear()
    layers_of(RIG, "realtime")
    assert len(builds) == 2
    assert unpack_layers(file.read_bytes()) is not None


def test_layers_live_in_memory_where_nothing_is_writable(builds, tmp_path):
    (tmp_path / "cache").write_text("not a folder")
    assert layers_of(RIG, "realtime") is layers_of(RIG, "realtime")
    assert len(builds) == 1


def test_format_1_opens():
    layers = unpack_layers((Path(__file__).parent / "layers-1.npz").read_bytes())
    assert (layers.skin_count, len(layers.tetrahedra)) == (4, 12)


def test_other_formats_pickles_and_wild_indices_are_refused():
    layers = layers_of(RIG, "realtime")
    for changes in ({"format": 2}, {"faces": np.array([{}])}, {"tetrahedra": layers.tetrahedra + 1}):
        buffer = io.BytesIO()
        np.savez(buffer, **{"format": 1, **layers._asdict(), **changes})
        assert unpack_layers(buffer.getvalue()) is None
    buffer = io.BytesIO()
    np.savez(buffer, format=1, **layers._asdict())
    assert unpack_layers(buffer.getvalue()) is not None
