"""Fingers that close on an object take it, and nothing else does."""

import numpy as np
import pytest

from handwire.grasp.gestures import Gesture
from handwire.grasp.intent import _Holder
from handwire.hand.anatomy import anatomy_of
from handwire.hand.kinematics import pose_points
from handwire.skin.skin import skin_of
from tests.grasp.hands import (
    AT_ORIGIN,
    DT,
    FIST,
    GRASP,
    OPEN,
    PINCH,
    RIG,
    TRIPOD,
    aligned,
    angles_of,
    changes,
    closing,
    hand_among,
    pinched_ball,
    place,
)

HOOK, POINTING = (OPEN[0], *FIST[1:]), (FIST[0], OPEN[1], *FIST[2:])
ACROSS, ALONG, OUT_OF_PALM = anatomy_of(RIG).palm_axes.T


def grips_of(hand, poses, shifts=None):
    grips = []
    for k, angles in enumerate(poses):
        hand.step(angles, AT_ORIGIN + (0 if shifts is None else np.pad(shifts[k], (0, 4))), DT)
        grips.append(int(hand.grips[0]))
    return grips


def bar(radius, where, length=0.06):
    return {
        "shape": "cylinder",
        "radius": radius,
        "height": length,
        "position": place(where),
        "rotation": aligned([1, 0, 0]),
    }


def card_on_a_table():
    """A few millimetres under the pinching fingertips."""
    top = (skin_of(RIG).posed(angles_of(PINCH)) @ OUT_OF_PALM).max() + 0.004
    middle = np.array(pinched_ball()["position"])
    middle += OUT_OF_PALM * (top - middle @ OUT_OF_PALM)
    flat = {"rotation": aligned([0, 0, -1])}
    return [
        {"shape": "box", "size": [0.085, 0.001, 0.054], "position": middle.tolist(), "mass": 0.005, **flat},
        {"shape": "box", "size": [1, 0.04, 1], "position": (middle + 0.0206 * OUT_OF_PALM).tolist(), **flat},
    ]


def wide_box():
    thumb, index, middle = pose_points(RIG, angles_of(GRASP, closure=0.5))[[4, 8, 12]]
    fingers = (index + middle) / 2
    axis = (fingers - thumb) @ anatomy_of(RIG).palm_axes
    size = [0.04, float(np.linalg.norm(axis)) - 0.012, 0.07]
    return {
        "shape": "box",
        "size": size,
        "position": ((thumb + fingers) / 2 + 0.02 * OUT_OF_PALM).tolist(),
        "rotation": aligned(axis),
    }


@pytest.mark.parametrize(
    ("objects", "shape", "kind"),
    [
        ([pinched_ball()], PINCH, Gesture.PINCH),
        (card_on_a_table(), PINCH, Gesture.PINCH),
        ([bar(0.012, [-0.12, 0.6, 0.14])], HOOK, Gesture.HOLD),
        ([bar(0.018, [-0.12, 0.45, 0.16])], HOOK, Gesture.HOLD),
        ([wide_box()], GRASP, Gesture.GRASP),
    ],
    ids=["pinch", "card", "hook", "against the palm", "wide box"],
)
@pytest.mark.parametrize("gentle", [False, True], ids=["through", "to the surface"])
def test_closing_fingers_take_an_object_and_opening_ones_let_go(objects, shape, kind, gentle):
    poses = closing(shape)
    if gentle:  # as a haptic glove's fingers stop
        hand, stopped = hand_among(*objects, rules="paper"), []
        for angles in poses:
            hand.step(angles, AT_ORIGIN, DT)
            stopped.append(hand.angles.copy())
        poses = stopped
    grips = grips_of(hand_among(*objects), poses + poses[::-1] + poses[:1] * 3)
    assert changes(grips) == [0, kind, 0] and all(grips[len(poses) - 10 : len(poses) + 20])


def test_release_comes_two_frames_after_the_fingers_open_but_not_for_one_stray_frame():
    hand, closed, opened = hand_among(pinched_ball(mass=0.1)), angles_of(PINCH), angles_of(OPEN)
    grips_of(hand, closing(PINCH))
    assert all(grips_of(hand, [opened, *[closed] * 5]))
    assert grips_of(hand, [opened] * 3) == [Gesture.PINCH, 0, 0]


def test_fingers_that_are_still_opening_do_not_take_back_what_they_let_go():
    hand, poses = hand_among(wide_box()), closing(GRASP)
    # The thumb swings out and back, which narrows its gap to the fingers, as they straighten all along.
    for thumb, fingers in zip(
        np.interp(range(20), [0, 6, 16], [0.5, -0.5, 0.6]), np.linspace(0.4, 0.2, 20), strict=True
    ):
        poses.append(
            np.concatenate([angles_of(GRASP, closure=thumb)[:9], angles_of(GRASP, closure=fingers)[9:]])
        )
    assert changes(grips_of(hand, poses)) == [0, Gesture.GRASP, 0]


@pytest.mark.parametrize(
    ("beyond", "below", "taken"), [(0.018, 0.002, True), (0.0, 0.015, True), (0.0, 0.03, False)]
)
def test_a_pinch_takes_a_coin_that_its_middle_is_near(beyond, below, taken):
    card, _ = card_on_a_table()
    where = card["position"] + beyond * ALONG + below * OUT_OF_PALM
    hand = hand_among(card | {"size": [0.02, 0.001, 0.02], "position": where.tolist()})
    poses = closing(PINCH)[:26] + [angles_of(PINCH, closure=0.87)] * 20
    assert any(grips_of(hand, poses)) == taken


@pytest.mark.parametrize(("bends", "taken"), [((36, 33, 18), False), ((52, 48, 25), True)])
def test_a_middle_finger_takes_a_card_only_by_meeting_the_thumb(bends, taken):
    card, _ = card_on_a_table()
    shape = (TRIPOD[0], OPEN[1], bends, OPEN[3])
    assert any(grips_of(hand_among(card), closing(shape))) == taken


def test_a_finger_that_something_bends_further_than_the_tracked_one_still_holds():
    holder = _Holder(widest=0.5, first_curl=-0.3)
    assert holder.holds(tracked=0.2, shown=0.05, curl=-0.3) and not holder.holds(
        tracked=0.3, shown=0.05, curl=-0.3
    )


def test_a_pinch_that_curls_on_past_the_thumb_keeps_its_card():
    curled = PINCH[0], FIST[1], *PINCH[2:]
    curling = [
        angles_of([np.add(a, share * np.subtract(b, a)) for a, b in zip(PINCH, curled, strict=True)])
        for share in [*np.linspace(0, 1, 30), *[1] * 10]
    ]
    assert changes(grips_of(hand_among(*card_on_a_table()), closing(PINCH) + curling)) == [0, Gesture.PINCH]


def test_one_finger_hooks_a_handle():
    hand = hand_among(bar(0.008, [0.17, 0.6, 0.14], 0.03))
    assert changes(grips_of(hand, closing((OPEN[0], FIST[1], *OPEN[2:])))) == [0, Gesture.HOLD]


def test_a_firm_grip_may_relax_to_the_surface():
    hand = hand_among(bar(0.02, [0.02, 0.49, 0.17], 0.14) | {"mass": 0.1})
    grips_of(hand, closing(FIST))
    assert all(grips_of(hand, [hand.angles.copy()] * 20))


@pytest.mark.parametrize("shape", [OPEN, POINTING, FIST, PINCH], ids=["open", "poke", "fist", "shut pinch"])
@pytest.mark.parametrize("way", [ALONG, OUT_OF_PALM, ACROSS], ids=["ahead", "down", "sideways"])
def test_a_hand_that_does_not_close_never_grabs(shape, way):
    hand, touched = hand_among(pinched_ball(mass=0.1, position=place([0.03, 0.55, 0.1]), radius=0.02)), False
    rng = np.random.default_rng(0)
    for shift in np.linspace(-0.22, 0.06, 40):
        assert grips_of(hand, [angles_of(shape) + rng.normal(0, 0.5, 45)], [shift * way]) == [0]
        touched |= len(hand.tracker.contacts) > 0
    assert touched


def test_closing_on_a_table_grips_nothing():
    _, table = card_on_a_table()
    table["position"] = (table["position"] - 0.015 * OUT_OF_PALM).tolist()
    for shape in (PINCH, FIST):
        hand, touched = hand_among(table), False
        for angles in closing(shape):
            assert grips_of(hand, [angles]) == [0]
            touched |= len(hand.tracker.contacts) > 0
        assert touched


def test_one_pinch_takes_the_nearer_of_two():
    near = pinched_ball(mass=0.01, radius=0.008)
    far = near | {"id": 2, "position": (near["position"] + 0.02 * ACROSS).tolist()}
    assert any(grips_of(hand_among(far), closing(PINCH)))
    hand = hand_among(far, near)
    grips_of(hand, closing(PINCH))
    assert list(hand.tracker.grips) == [1]
