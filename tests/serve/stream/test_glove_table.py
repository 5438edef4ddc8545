"""The table of a glove model's response, in OPENED."""

import numpy as np
import pytest

from handwire import Retargeter


@pytest.mark.parametrize(("model", "closures"), [("weart-g1", [1, 2, 2, 2]), ("five-fingers", [1, 2, 3, 4])])
def test_the_table_has_the_models_angles_and_comes_only_on_request(server, model, closures):
    peer = server.connect()
    assert "glove_table" not in peer.open(model=model)
    opened = peer.open(model=model, rig="weart-right", glove_table=True)
    table, abduction = opened["glove_table"], opened["inputs"].index("ThumbAbduction")
    assert set(table[0]["inputs"]) == {0, abduction}
    assert [finger["inputs"][0] for finger in table[1:]] == closures

    hand = Retargeter("weart-right", model=model)
    for number, finger in enumerate(table):
        values = np.full(len(opened["inputs"]), 0.5)
        values[finger["inputs"]] = 7 / 8, 1 / 4
        expected = hand.glove(values).angles.reshape(5, 9)[number]
        np.testing.assert_allclose(finger["angles"][7][1], expected, atol=0.01)
