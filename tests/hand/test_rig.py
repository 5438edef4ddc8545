import copy
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from handwire import RigError, load_rig, pose_points
from handwire.hand.anatomy import anatomy_of
from handwire.hand.motion import angle_motion
from handwire.hand.rig_format import parse_rig
from tests.rigs import reposed
from tests.shared_data import RIGS, shared_file

RIG = load_rig().to_json()


def changed(path, value):
    data = place = copy.deepcopy(RIG)
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = value
    return data


def paths(node, prefix=()):
    children = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ()
    for key, child in children:
        yield (*prefix, key)
        yield from paths(child, (*prefix, key))


def test_a_rig_survives_json():
    assert parse_rig(json.loads(json.dumps(RIG))).to_json() == RIG


def test_side_may_be_capitalised_and_names_may_be_null():
    rig = parse_rig({**changed(["joints", 0, "name"], None), "side": "Left", "name": None})
    assert (rig.side, rig.name, rig.joint_names[0]) == ("left", "custom", "thumb_1")


def test_the_right_rig_is_the_left_one_mirrored_in_x():
    left, right = load_rig("weart-left"), load_rig("weart-right")
    angles = angle_motion(left, [1.0])[0]
    mirrored = (angles.reshape(15, 3) * [1, -1, -1]).ravel()
    assert right.side == "right"
    assert np.allclose(pose_points(right, mirrored), pose_points(left, angles) * [-1, 1, 1])


@pytest.mark.parametrize("name", RIGS)
def test_real_rigs_load_and_rest_where_they_say(name):
    rig = load_rig(shared_file(f"rigs/{name}.json"))
    assert np.allclose(pose_points(rig, rig.rest_angles), rig.points)


def test_the_bundled_rig_has_the_measured_figures():
    measured = load_rig(shared_file("rigs/weart-left.json"))
    assert measured.to_json() == RIG


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (["format"], 2, "format is 2; it must be the number 1"),
        (["format"], True, "format is True"),
        (["side"], "both", "rig.side: Input should be 'left' or 'right'"),
        (["joints"], RIG["joints"][:14], "rig.joints has 14 items .* give 15 and 5"),
        (["joints", 3], 7, r"joints\[3\]: Input should be an object"),
        (["joints", 3, "position", 1], float("nan"), r"joints\[3\].position\[1\]: .* finite"),
        (["joints", 3, "position", 1], "0.1", r"joints\[3\].position\[1\]: .* valid number"),
        (["joints", 4, "rotation"], [0, 0, 0, 0], r"joints\[4\].rotation has length 0"),
        (["tips", 1], RIG["joints"][5]["position"], "from index_3 to index_4 is 0 m"),
        (["tips", 2], [0, 229, 0], "give positions in metres"),
        (["joints", 12, "position"], RIG["joints"][3]["position"], "no palm"),
    ],
)
def test_a_bad_rig_is_refused_with_its_cause(path, value, message):
    with pytest.raises(RigError, match=message):
        parse_rig(changed(path, value))


def test_a_curled_rig_with_the_wrong_side_is_refused():
    curled = reposed(load_rig(), angle_motion(load_rig(), [4 / 3])[0]).to_json()
    with pytest.raises(RigError, match='is it "left"'):
        parse_rig({**curled, "side": "right"})


json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=6,
)


def test_any_edit_gives_a_usable_rig_or_a_rig_error():
    outcomes = set()

    @settings(max_examples=300)
    @given(st.sampled_from(list(paths(RIG))), json_values | st.floats(-0.3, 0.3))
    def try_edit(path, value):
        try:
            rig = parse_rig(changed(path, value))
        except RigError:
            outcomes.add("refused")
        else:
            anatomy = anatomy_of(rig)
            assert np.allclose(pose_points(rig, anatomy.angles(anatomy.rest)), rig.points, atol=1e-7)
            outcomes.add("usable")

    try_edit()
    assert outcomes == {"usable", "refused"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_rig_files_open_in_any_encoding(tmp_path, encoding):
    named = {**RIG, "name": "mano è"}
    (tmp_path / "rig.json").write_bytes(json.dumps(named, ensure_ascii=False).encode(encoding))
    assert load_rig(tmp_path / "rig.json").to_json() == named


def test_file_errors_name_the_place_or_the_choices(tmp_path):
    (tmp_path / "rig.json").write_text('{\n "format": 1,,\n}')
    with pytest.raises(RigError, match=r"rig\.json, line 2, column 14"):
        load_rig(tmp_path / "rig.json")
    with pytest.raises(RigError, match="weart-left, weart-right"):
        load_rig("weart")
