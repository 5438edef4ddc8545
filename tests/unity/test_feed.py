"""Feed Source, against feeds that the Python client publishes."""

import itertools

import numpy as np
import pytest

from handwire import Status
from handwire.geometry.rotations import rotation_error
from handwire.hand.layout import JOINTS
from handwire.hand.motion import landmark_motion
from handwire.hand.rig_files import load_rig
from handwire_loadtest.links import LINKS, Route
from tests.live_server import wait_for
from tests.unity.hands import COMPILING, connected, joint_points, lone_hand, node, run_until, step, weart_left
from tests.unity.scenes import add_ball

pytestmark = pytest.mark.usefixtures("frame_clock")

RIGHT = load_rig("weart-right")
OPEN_HAND, FIST = [0, 0, 0, 0.442], [1, 1, 1, 0.442]


@pytest.fixture
def client(server):
    with server.client() as client:
        yield client


def follow(unity, hand, publish):
    """Publishes until a pose of that frame shows: on a loaded machine it can be stale when it is read."""

    def is_shown():
        publish()
        step(unity, hand)
        return not hand.IsPoseHeld and hand.Pose is not None

    run_until(unity, is_shown)


def test_a_hand_follows_the_feed_of_its_side_and_keeps_its_pose_without_it(unity, server, client):
    model = lone_hand(unity, rig=RIGHT)
    model.add(unity, "FeedSource")
    hand = connected(unity, model, server.tcp_url)
    assert run_until(unity, lambda: hand.Problem) == "feed 'right' gives no hand at present"
    run_until(unity, lambda: "nothing has been published as feed 'right'" in "".join(unity.Debug.Warnings))

    tracker = client.open("weart-right", publish="right")
    [points] = landmark_motion(RIGHT, [1.3]) + np.array([0.2, 1.0, 0.3])
    follow(unity, hand, lambda: tracker.landmarks(points))
    assert np.linalg.norm(joint_points(model) - points[list(JOINTS)], axis=1).max() < 0.01

    run_until(unity, lambda: hand.Problem)
    assert np.linalg.norm(joint_points(model) - points[list(JOINTS)], axis=1).max() < 0.01


def test_the_name_and_the_source_change_during_play(unity, server, client):
    model = lone_hand(unity)
    source = model.add(unity, "FeedSource", feed="open")
    hand = connected(unity, model, server.tcp_url)
    shapes = []
    for name, values in (("open", OPEN_HAND), ('a "fist"', FIST)):
        glove = client.open("weart-left", publish=name)
        source.feed = name
        run_until(unity, lambda name=name: hand.Feed == name and hand.IsConnected)
        follow(unity, hand, lambda glove=glove, values=values: glove.glove(values))
        shapes.append(joint_points(model))
    assert np.linalg.norm(shapes[0] - shapes[1], axis=1).max() > 0.05

    source.enabled = False
    model.add(unity, "SliderSource")
    run_until(unity, lambda: hand.Feed is None and hand.IsConnected)
    follow(unity, hand, lambda: None)
    np.testing.assert_allclose(joint_points(model), shapes[0], atol=1e-3)
    assert hand.Problem is None


def test_a_hand_publishes_under_a_name_that_can_change_during_play(unity, server, client):
    model = lone_hand(unity)
    model.add(unity, "SliderSource")
    hand = connected(unity, model, server.tcp_url, publish="anna")
    for name in ("anna", "ben"):
        hand.publish = name
        reader = client.open(feed=name)
        run_until(unity, lambda reader=reader: reader.poll().status == Status.GOOD)
    hand.publish = " "
    run_until(unity, lambda: "ben" not in [feed["name"] for feed in server.json("/v1/feeds")["feeds"]])


def test_a_feed_source_that_interpolates_shows_a_published_hand_between_its_frames(unity, server):
    sender = unity.HandwireClient(server.tcp_url)
    publisher = sender.OpenHand(unity.HandOptions(Publish="walker"))
    model = lone_hand(unity)
    source = model.add(unity, "FeedSource", feed="walker")
    hand = connected(unity, model, server.tcp_url)
    places = itertools.cycle([0.0] * 4 + [0.02] * 4)

    def publish(x):
        publisher.SendLandmarks((load_rig().points + np.array([x, 0, 0])).ravel())

    def is_between():
        publish(next(places))
        step(unity, hand)
        step(unity, hand)
        return 0.001 < model.bones[0].position[0] < 0.019

    follow(unity, hand, lambda: publish(0.0))
    assert not any(is_between() for _ in range(12))
    source.interpolate = True
    run_until(unity, is_between)
    assert hand.reader.replies.count > 0  # the hand takes its poses through the queue that is tested below
    sender.Dispose()


def test_replies_that_cross_a_busy_link_are_played_evenly(unity, server):
    client = unity.HandwireClient(server.tcp_url)
    stream, route = client.OpenHand(unity.HandOptions(Rig="weart-right")), Route(LINKS["busy"])
    run_until(unity, lambda: stream.IsOpen)
    times = np.arange(270) / 90
    places = np.where(times < 2.5, times, times + 3)  # 1 m/s, and a teleport
    # Of the frames that reach the server together, it answers the last.
    answered = {route.to_server.arrival(time): k for k, time in enumerate(times)}
    returns = {k: route.to_client.arrival(arrival) for arrival, k in answered.items()}
    replies, angles = {}, []
    for k, points in enumerate(landmark_motion(RIGHT, times)):
        stream.SendLandmarks((points - points[0] + RIGHT.points[0] + [places[k], 0, 0]).ravel())
        replies[k] = reply = unity.HandPose()
        wait_for(lambda reply=reply: any(stream.TryGetPose(reply) for _ in range(50)))
        reply.Time = times[k]
        angles.append(reply.Angles)
    client.Dispose()

    queue, pose, shown = unity.PoseQueue(), unity.HandPose(), []
    for time in times:
        if arrived := [k for k, back in returns.items() if time - 1 / 90 < back <= time]:
            queue.Add(replies[max(arrived)])
        queue.TryPlay(time, pose)
        shown.append(x := pose.Palm[0])
        if 0.5 < x < 2.4:
            before, after = np.array(angles[int(90 * x) :][:2])
            turned = rotation_error(np.array(pose.Angles), before)
            np.testing.assert_allclose(turned, 90 * x % 1 * rotation_error(after, before), atol=0.6)
    steps = np.diff(shown[90:220])
    still, delay = np.mean(steps < 0.25 / 90), np.mean((times - shown)[90:220])
    print(
        f"still in {still:.1%} of frames, largest step {1e3 * steps.max():.1f} mm, {1e3 * delay:.0f} ms late"
    )
    assert still < 0.05
    assert steps.max() < 1.15 / 90
    assert 0.03 < delay < 0.11
    assert shown[-1] > 5.5 and not any(2.51 < x < 5.49 for x in shown)


def test_a_gloves_feed_touches_things_where_the_scene_has_the_hand(unity, server, client):
    model = weart_left(unity)
    model.add(unity, "FeedSource", feed="glove")
    hand = connected(unity, model, server.tcp_url)
    glove = client.open("weart-left", publish="glove")
    follow(unity, hand, lambda: glove.glove([0, 0.5, 0, 0.442]))
    in_the_way = model.bones[7].position
    follow(unity, hand, lambda: glove.glove(OPEN_HAND))
    add_ball(unity, in_the_way, mass=0)[1].isKinematic = True
    touch = model.add(unity, "HandwireTouch")
    run_until(unity, lambda: hand.Stream.Scene.IsCurrent, COMPILING)
    closures = iter(np.tile(np.linspace(0, 0.8, 20), 500))
    run_until(unity, lambda: glove.glove([0, next(closures), 0, 0.442]) and touch.GetStrength(1) > 0)


def test_the_recorder_refuses_a_feed_as_its_pose_source(unity, server):
    model = lone_hand(unity)
    connected(unity, model, server.tcp_url)
    feed = node(unity, "Feed").gameObject.AddComponent(unity.FeedSource)
    model.add(unity, "HandwireRecorder", poseSource=feed)
    run_until(unity, lambda: any("Pose Source must give landmarks" in text for text in unity.Debug.Warnings))
