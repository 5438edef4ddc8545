"""Quick versions of the trials in docs/methods/network.md, which need no recordings."""

import numpy as np
import pytest

from handwire.hand.motion import landmark_motion
from tests.unity.hands import turns
from tests.unity.mono import Mono
from tests.unity.network import trials
from tests.unity.network.stage import RATE, Motion, Stage
from tests.unity.network.trials import GRIPPED_BY, RELEASE, RIG, distances, hand_motion, ramp, times

TOUCH = "HandwireTouch"
GRIPPED = round(GRIPPED_BY * RATE)
STALL = [(GRIPPED_BY + 0.15, GRIPPED_BY + 0.45)]


@pytest.fixture(scope="module")
def unity():
    with Mono() as mono:
        yield mono


def fidgeting(kind):
    """A second and a half of moving fingers, from a tracker or a glove of 36 Hz."""
    t = np.repeat(times(1.5)[::2], 2)
    if kind == "glove":
        return Motion(0.5 + 0.5 * np.sin(np.outer(t, (4, 5, 3, 2))))
    return Motion(landmark_motion(RIG, 2 * t) * 0.8 + trials.PLACE)


@pytest.mark.parametrize(
    ("kind", "motion"), [("lone", trials.waving), ("avatar", trials.walking), ("glove", trials.walking)]
)
def test_the_palm_and_a_held_ball_do_not_wait_and_a_frame_allocates_nothing(unity, server, kind, motion):
    with Stage(unity, server, kind=kind, touch=TOUCH) as stage:
        trials.add_ball(stage, kind)
        motion = motion(kind, 0.6)
        reference, shown = stage.play(motion), stage.play(motion, "busy", stalls=STALL)
        assert max(trials.carrying_errors(shown, reference)) < 0.003
        assert not shown.allocated[GRIPPED:].any()
        late = stage.play(motion, "busy", stalls=STALL, predict=False)
        assert trials.carrying_errors(late, reference)[1] > 0.1


def test_a_soft_hands_skin_and_what_it_holds_do_not_wait(unity, server):
    with Stage(unity, server, touch="HandwireSoftHand") as stage:
        unity.Physics.gravity = (0, 0, 0)
        trials.add_ball(stage, "lone")
        motion = trials.walking("lone", 0.6)
        reference, shown = stage.play(motion), stage.play(motion, "busy", stalls=STALL)
    assert max(trials.carrying_errors(shown, reference)) < 0.003
    assert distances(shown.skin, reference.skin)[GRIPPED:].max() < 0.003
    assert not shown.allocated[GRIPPED:].any()


@pytest.mark.parametrize("kind", ["lone", "glove"])
def test_over_loopback_every_reply_shows_as_it_is(unity, server, kind):
    t = times(0.8)
    motion = hand_motion(kind, ramp(t, 0, 0.2), np.outer(ramp(t, 0.3, 0.7), (0.1, -0.12, 0)))
    with Stage(unity, server, kind=kind, touch=TOUCH) as stage:
        trials.add_ball(stage, kind)
        trials.add_table(stage, 0.08)
        stage.play(motion.part(slice(0, 16)))
        for frame in range(16, len(t), 4):
            shown, contacts = stage.run(motion.part(slice(frame, frame + 4))), stage.hand.Touch.contacts
            [ball] = contacts.Gripped
            np.testing.assert_allclose(shown.objects[-1, 0], (ball.X, ball.Y, ball.Z), atol=1e-5)
            np.testing.assert_allclose(shown.palm[-1], contacts.Palm[:3], atol=1e-5)
            assert (turns(shown.angles[-1]).inv() * turns(stage.hand.Pose.Angles)).magnitude().max() < 1e-5
    assert shown.palm[-1, 1] > trials.PLACE[1] - 0.115  # the table has held it back


@pytest.mark.parametrize(
    ("kind", "scale", "settings"),
    [("lone", 1, {}), ("lone", (-1, 1, 1), {}), ("lone", 1, {"smoothing": 0.7}), ("glove", 1, {})],
    ids=["landmarks", "mirrored", "smoothed", "glove"],
)
def test_fingers_follow_between_replies_without_a_step(unity, server, kind, scale, settings):
    motion = Motion(fidgeting(kind).values * scale)
    with Stage(unity, server, kind=kind, **settings) as stage:
        reference, shown = stage.play(motion), stage.play(motion, "busy", stalls=STALL)
    error, _, step = trials.finger_errors(motion, shown, reference)
    assert error < 0.003 < distances(reference.tips[3:], reference.tips[:-3]).max(axis=1).mean()
    assert step < 0.005 or settings  # a smoothed hand moves on while its input stands still


def test_a_pinch_that_closes_in_a_stall_is_closed(unity, server):
    t = times(0.6)
    motion = hand_motion("lone", ramp(t, 0.1, 0.3))
    motion.values[:, 4] += (motion.values[:, 8] - motion.values[:, 4]) * ramp(t, 0.1, 0.3)[:, None] * 0.7
    with Stage(unity, server, "weart-right") as stage:
        motion.values *= (-0.8, 0.8, 0.8)
        reference, shown = stage.play(motion), stage.play(motion, "busy", stalls=[(0.05, 0.5)])
    assert distances(reference.tips[-1, 0], reference.tips[-1, 1]) < 0.015
    assert trials.finger_errors(motion, shown, reference)[1] < 0.003


def test_landmarks_that_only_the_server_can_read_show_as_it_answers(unity, server):
    motion = Motion(fidgeting("lone").values[:30] * 1000)
    with Stage(unity, server) as stage:
        on, off = (stage.play(motion, "busy", predict=each) for each in (True, False))
    np.testing.assert_allclose(on.points, off.points, atol=1e-6)
    assert distances(on.palm, trials.PLACE).max() < 0.1


def test_fingers_rest_on_a_ball_while_they_squeeze_and_leave_it_when_they_open(unity, server):
    t = times(1.3)
    motion = hand_motion("lone", ramp(t, 0, 0.2) + 0.3 * ramp(t, 0.7, 0.8) - 1.3 * ramp(t, 1, 1.1))
    with Stage(unity, server, touch=TOUCH) as stage:
        trials.add_ball(stage, "lone")
        shown = stage.play(motion, "busy", stalls=[(0.65, 2)])
    moves = distances(shown.tips[:, :2], shown.tips[round(0.65 * RATE), :2])
    assert moves[round(0.65 * RATE) : RATE].max() < 0.001
    assert moves[-1].min() > 0.02


@pytest.mark.parametrize("kind", ["lone", "glove"])
def test_a_table_holds_a_hand_back_without_a_bounce(unity, server, kind):
    with Stage(unity, server, kind=kind, touch=TOUCH) as stage:
        top, motion = trials.add_table(stage, 0.05), trials.pressing(kind, 0.5, 0.8)
        reference, heights = (
            trials.skin_heights(stage.play(motion, link), top) for link in ("loopback", "busy")
        )
    assert max(trials.table_errors(heights, reference)[1:]) < 0.003


def test_a_held_ball_that_is_pressed_onto_a_table_stays_on_it(unity, server):
    t = times(1.6)
    drops = 0.09 * ramp(t, 0.4, 0.7) + 0.03 * ramp(t, 0.9, 1) * np.sin(12 * t)
    with Stage(unity, server, touch=TOUCH) as stage:
        ball = trials.add_ball(stage, "lone")
        # The stand is so narrow that only the ball meets it.
        stage.add("BoxCollider", np.add(ball.transform.position, (0, -0.14, 0)), (0.004, 0.2, 0.004))
        motion = hand_motion("lone", ramp(t, 0, 0.2), np.outer(drops, (0, -1, 0)))
        reference, shown = stage.play(motion), stage.play(motion, "busy")
    assert np.ptp(reference.objects[RATE:, 0, 1]) < 0.003
    assert abs(shown.objects - reference.objects)[RATE:, 0, 1].max() < 0.003


@pytest.mark.parametrize(("speed", "is_older"), [(1, False), (4, False), (2, True)])
def test_a_throw_leaves_on_time_although_a_stall_hides_its_release(unity, server, speed, is_older):
    with Stage(unity, server, touch=TOUCH) as stage:
        stage.proxy.hides_requests = is_older
        trials.add_ball(stage, "lone")
        motion = trials.throwing("lone", speed)
        reference, shown = (
            stage.play(motion),
            stage.play(motion, "busy", stalls=[(RELEASE - 0.1, RELEASE + 0.2)]),
        )
    assert trials.thrown(shown)[0] > trials.thrown(reference)[0] + 10
    assert trials.thrown(shown)[2][0] == pytest.approx(speed, rel=0.15)
    assert trials.flight_error(shown, reference) < (0.05 if is_older else 0.003)


def test_a_glove_whose_tracker_is_slower_than_the_frames_throws_at_its_speed(unity, server):
    motion = trials.throwing("glove", 2)
    newest = (np.arange(len(motion.values)) * 60 // RATE * RATE + 59) // 60  # the frame of a sample at 60 Hz
    with Stage(unity, server, kind="glove", touch=TOUCH) as stage:
        trials.add_ball(stage, "glove")
        assert trials.thrown(stage.play(motion.part(newest), "busy"))[2][0] == pytest.approx(2, rel=0.15)


def test_a_crate_is_pushed_about_as_far_as_over_loopback(unity, server):
    t = times(1.3)
    motion = hand_motion("lone", 0 * t, np.outer(ramp(t, 0, 0.8), (0, 0, 0.25)))
    with Stage(unity, server, touch=TOUCH) as stage:
        crate = stage.add("BoxCollider", np.add(trials.PLACE, (0, 0, 0.3)), (0.4, 0.4, 0.1), mass=1)
        crate.gameObject.GetComponent(unity.Rigidbody).Sliding = 6.0
        reference, shown = (stage.play(motion, link).objects[:, 0, 2] for link in ("loopback", "busy"))
    assert np.ptp(reference) > 0.1
    assert shown[-1] == pytest.approx(reference[-1], abs=0.02)


def test_a_grip_that_a_stall_hides_whole_still_moves_the_ball_and_leaves_it_on_its_stand(unity, server):
    t = times(1.2)
    closures, shifts = ramp(t, 0.4, 0.5) - ramp(t, 0.7, 0.75), np.outer(ramp(t, 0.55, 0.65), (0, 0, 0.05))
    with Stage(unity, server, touch=TOUCH) as stage:
        ball = trials.add_ball(stage, "lone")
        start = np.array(ball.transform.position)
        stage.add("BoxCollider", np.add(start, (0, -0.14, 0.05)), (0.004, 0.2, 0.004))
        shown = stage.play(hand_motion("lone", closures, shifts), "busy", stalls=[(0.4, 0.95)])
        assert not shown.is_held.any() and len(ball.onGrab.Raised) == len(ball.onRelease.Raised) == 1
    np.testing.assert_allclose(shown.objects[-1, 0] - start, (0, -0.028, 0.05), atol=0.008)


@pytest.mark.parametrize("kind", ["lone", "avatar", "glove"])
def test_what_is_held_goes_along_with_a_teleport_while_tracking_is_lost(unity, server, kind):
    t = times(1.3)
    player = trials.player_poses(np.outer(t > 0.7, (3, 0, 0)), 90.0 * (t > 0.7))
    motion = hand_motion(kind, ramp(t, 0, 0.2), player=player, is_tracked=(t < 0.6) | (t > 0.9))
    with Stage(unity, server, kind=kind, touch=TOUCH) as stage:
        trials.add_ball(stage, kind)
        shown = stage.play(motion, "busy")
    in_hand = distances(shown.objects[:, 0], shown.tips[:, 1])[t > 0.5]
    assert np.ptp(in_hand) < 0.003 and shown.is_held[t > 0.5].all()
    assert shown.palm[t > 0.7, 0].min() > 2.5


@pytest.mark.parametrize("kind", ["lone", "glove"])
def test_a_dead_link_is_noticed_within_two_seconds_and_the_hand_goes_on(unity, server, kind):
    motion = Motion(np.concatenate([fidgeting(kind).values] * 2)[: round(2.2 * RATE)])
    with Stage(unity, server, kind=kind) as stage:
        reference, shown = stage.play(motion), stage.play(motion, "dead")
        assert "no answer to a ping" in stage.hand.Problem and "follows its tracker" in stage.hand.Problem
    assert RATE < shown.has_problem.argmax() < 2 * RATE
    assert trials.finger_errors(motion, shown, reference)[0] < 0.008


@pytest.mark.parametrize(("kind", "side"), [("lone", "left"), ("glove", "left"), ("glove", "right")])
def test_a_hand_that_never_had_a_server_closes_as_one_with_a_server_does(unity, server, kind, side):
    motion = fidgeting(kind)
    with Stage(unity, server, f"weart-{side}", kind) as stage:
        reference = stage.play(motion)
    with Stage(unity, server, f"weart-{side}", kind) as stage:
        stage.proxy.use("dead")
        shown = stage.run(motion)
        assert not stage.hand.IsConnected
    errors = distances(shown.tips, reference.tips)[:, 1:].mean()
    assert errors < (0.025 if kind == "glove" else 0.003) < np.ptp(reference.tips[:, 1], axis=0).max() / 3


def test_only_a_wearers_own_hand_predicts(unity, server):
    with Stage(unity, server) as stage:
        stage.play(Motion(fidgeting("lone").values[:1]))
        assert stage.hand.Predictor is not None
        stage.hand.source = stage.model.add(unity, "FeedSource")
        unity.Player.Step(0.3)
        assert stage.hand.Predictor is None
