"""Match Size, against the real server."""

import numpy as np
import pytest

from handwire.hand.layout import JOINTS
from handwire.hand.motion import landmark_motion
from handwire.hand.rig_files import load_rig
from handwire.recordings.motion import read_motion
from tests.rigs import reproportioned
from tests.shared_data import TRACKED, shared_file
from tests.unity.hands import Tracker, avatar, connected, lone_hand, node, step, weart_left
from tests.unity.hierarchies import real
from tests.unity.scenes import TouchingHand, add_ball, pinching

pytestmark = pytest.mark.usefixtures("frame_clock")

RIG = load_rig("weart-left")


def tip_marker(unity, model, tip):
    """A transform at the bundled rig's tip. It hangs a level down, where the search does not look."""
    last, joint = model.bones[tip - 1], JOINTS.tolist().index(tip - 1)
    along = RIG.rest_matrices[joint].T @ (RIG.points[tip] - RIG.points[tip - 1])
    return node(unity, "Marker", node(unity, "Holder", last), along / np.abs(last.lossyScale))


class Wearer:
    def __init__(self, unity, server, model, **members):
        self.unity, self.tracker = unity, Tracker(unity, model)
        self.tips = [tip_marker(unity, model, tip) for tip in (4, 8)]
        self.hand = connected(unity, model, server.tcp_url, **members)
        self.sizes = set()

    def play(self, frames):
        """For each frame, metres from the shown thumb and index tips to the tracked ones."""
        misses = []
        for points in frames:
            self.tracker.show(points)
            step(self.unity, self.hand)
            misses.append(np.linalg.norm([tip.position for tip in self.tips] - points[4:9:4], axis=1))
            self.sizes.add(self.hand.Skeleton)
        return np.array(misses)


def test_it_finds_the_wearers_size_once_despite_noise_and_glitches_and_gives_it_back(unity, server):
    model = weart_left(unity)
    wearer = Wearer(unity, server, model)
    frames = 0.75 * landmark_motion(reproportioned(RIG, (1.3, 1.2, 1.1, 1, 0.9)), np.arange(150) / 60) + [
        0.5,
        1,
        0,
    ]
    assert wearer.play(frames[:5]).mean() > 0.015

    wearer.hand.matchSize = True
    noisy = frames + np.random.default_rng(0).normal(0, 0.0007, frames.shape)
    noisy[[1, 70]], noisy[[2, 71]], noisy[72:75] = 0, 1000 * frames[0], 2 * frames[0]
    assert np.median(wearer.play(noisy)) < 0.003
    assert len(wearer.sizes) == 2
    np.testing.assert_allclose(model.root.localScale, [-0.75, 0.75, 0.75], rtol=0.03)

    wearer.play(1.3 * np.vstack([frames, frames[:70]]))
    np.testing.assert_allclose(model.root.localScale, [-0.975, 0.975, 0.975], rtol=0.03)
    wearer.hand.matchSize = False
    wearer.play(frames[:1])
    np.testing.assert_allclose(
        [model.root.localScale, model.bones[1].localScale], [[-1, 1, 1], [1] * 3], rtol=1e-6
    )


def test_on_a_body_only_the_hand_is_scaled(unity, server):
    model = avatar(unity)[0]
    Tracker(unity, model).show(landmark_motion(RIG, [0])[0])
    hand = connected(unity, model, server.tcp_url, side="Left", matchSize=True)
    for _ in range(3):
        step(unity, hand)
    np.testing.assert_allclose(
        [model.root.localScale, model.bones[0].localScale], [[0.01] * 3, [1.25] * 3], rtol=1e-3
    )
    hand.enabled = False
    np.testing.assert_allclose(model.bones[0].localScale, 1, rtol=1e-6)


def test_a_flat_skeleton_is_scaled_whole(unity, server):
    model = lone_hand(unity, "webxr", flat=True)
    assert (
        Wearer(unity, server, model, matchSize=True).play(0.8 * landmark_motion(RIG, np.zeros(5)))[-1].max()
        < 0.002
    )


def test_it_waits_while_the_hand_holds_something(unity, server):
    ball, _ = add_ball(unity)
    hand = TouchingHand(unity, server.tcp_url)
    hand.pinch()
    hand.hand.matchSize, centre = True, pinching(1)[[4, 8]].mean(axis=0)
    for _ in range(5):
        hand.show(centre + 0.95 * (pinching(1) - centre))
    assert ball.IsHeld and hand.model.root.localScale == [-1, 1, 1]
    ball.enabled = False
    hand.show(centre + 0.95 * (pinching(1) - centre))
    assert hand.model.root.localScale[1] == pytest.approx(0.95, abs=0.01)


def test_the_weart_hands_tips_are_where_real_ones_are(unity, server):
    """On every fourth frame of each recording, from the first."""
    misses = []
    for name in TRACKED:
        frames = read_motion(shared_file(f"tracked/{name}.csv")).points[::4]
        frames = frames[np.isfinite(frames).all(axis=(1, 2)) & frames.any(axis=(1, 2))]
        wearer = Wearer(unity, server, real("weart-left").load(unity)[1]["Left"], matchSize=True)
        misses.append(wearer.play(frames * ([-1, 1, 1] if "right" in name else 1)))
        wearer.hand.enabled = False
        print(f"{name}: {np.round(1000 * misses[-1].mean(axis=0), 1)} mm, {len(wearer.sizes) - 1} step(s)")
    print(f"all: {np.round(1000 * np.vstack(misses).mean(axis=0), 1)} mm")
    assert np.vstack(misses).mean(axis=0).max() < 0.008
