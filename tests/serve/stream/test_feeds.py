"""Publishing and polling, on a real server."""

import itertools
import threading
import time
from contextlib import ExitStack

import numpy as np
import pytest

from handwire import Retargeter, ServerError, Status, load_rig
from handwire.geometry.rotations import rotation_error
from handwire.serve.metrics.counters import ROW_BYTES, Counters
from handwire.serve.stream.feed_slots import Slot
from handwire.serve.stream.feeds import Feeds
from handwire.solvers.neural.bundle import load_model
from handwire.solvers.pipeline import Pipeline
from tests.live_server import LiveServer, wait_for
from tests.serve.helpers import FIST, glove, tracked_hand, write_bundle


@pytest.fixture
def client(server, transport):
    with server.client(transport) as client:
        yield client


@pytest.fixture
def name(request):
    return request.node.name[-60:]


def followed(send, reader):
    """The reader's pose, of a frame that was fresh however busy this machine is."""
    return wait_for(lambda: send() and (pose := reader.poll()).status != Status.HELD and pose)


def test_a_reader_gets_the_pose_of_its_own_rig_and_the_publishers_model(client, name):
    reader = client.open("weart-right", solver="optimizer", feed=name)
    missing = reader.poll(2.5)
    assert (missing.status, missing.time, missing.notices[0].code) == (Status.HELD, 2.5, "no_feed")
    np.testing.assert_allclose(missing.angles, reader.rig.rest_angles, atol=1e-4)
    assert not reader.poll().notices
    publisher = client.open(model="F-62", publish=name)
    expected = Retargeter("weart-right", model="F-62", solver="optimizer").glove(FIST)
    np.testing.assert_array_equal(followed(lambda: publisher.glove(FIST), reader).angles, expected.angles)


@pytest.mark.parametrize("side", ["left", "right"])
def test_landmarks_are_mirrored_for_the_other_side_without_a_notice(client, name, side):
    points = tracked_hand() + np.array([0.3, 1.0, 0.2])
    publisher = client.open(publish=name, tracker="mediapipe")
    reader = client.open(f"weart-{side}", feed=name)
    pose = followed(lambda: publisher.landmarks(points * [1, -1, 1]), reader)
    expected = Retargeter(f"weart-{side}").landmarks(points * [1 if side == "left" else -1, 1, 1])
    assert rotation_error(pose.angles, expected.angles).max() < 0.01
    np.testing.assert_allclose(pose.palm_position, expected.palm_position, atol=1e-5)
    assert {notice.code for notice in pose.notices} <= {"no_feed"}


def test_a_later_publisher_takes_over_until_it_leaves(client, name):
    first, reader = client.open(publish=name), client.open(feed=name)
    fist = followed(lambda: first.glove(FIST), reader).angles
    second = client.open(publish=name)
    pose = followed(lambda: second.landmarks(tracked_hand()) and first.glove(FIST), reader)
    assert pose.solver == "optimizer"
    second.close()
    np.testing.assert_array_equal(followed(lambda: first.glove(FIST), reader).angles, fist)


def test_only_a_reader_that_asks_gets_poses_between_the_frames(client, name):
    publisher, plain = client.open(publish=name), client.open(feed=name)
    smooth, places = client.open(feed=name, interpolate=True), itertools.cycle([0.0, 0.02])
    start = publisher.landmarks(tracked_hand()).palm_position[0]

    def is_between(reader):
        return 0.001 < reader.poll().palm_position[0] - start < 0.019

    def sees_a_pose_between():
        publisher.landmarks(tracked_hand() + np.array([next(places), 0, 0]))
        # Frames much closer together would be a teleport, and frames half a second apart a lost feed.
        seen, next_frame = [], time.perf_counter() + 0.02
        while len(seen) < 2 or time.perf_counter() < next_frame:
            seen.append((is_between(plain), is_between(smooth)))
        assert not any(by_plain for by_plain, _ in seen)
        return any(by_smooth for _, by_smooth in seen)

    wait_for(sees_a_pose_between)


def test_a_feed_that_stops_is_held_and_listed_with_its_age(server, client, name):
    publisher, reader = client.open(publish=name), client.open(feed=name)
    good = followed(lambda: publisher.glove(FIST) and publisher.glove(FIST), reader)
    held = wait_for(lambda: (pose := reader.poll()).status == Status.HELD and pose)
    np.testing.assert_array_equal(held.angles, good.angles)
    assert "half a second" in held.notices[0].message
    (row,) = [row for row in server.json("/v1/feeds")["feeds"] if row["name"] == name]
    assert (row["side"], row["input"], row["model"], row["frames_per_second"]) == (
        "left",
        "glove",
        "weart-g1",
        0,
    )
    assert server.metric("handwire_feed_age_seconds", feed=name) >= row["age_seconds"] >= 0.5
    wait_for(
        lambda: publisher.glove(FIST) and server.metric("handwire_feed_frames_per_second", feed=name) > 0
    )
    publisher.close()
    wait_for(lambda: name not in [row["name"] for row in server.json("/v1/feeds")["feeds"]])


def test_mistakes_are_named(client, name):
    for options in (
        {"publish": ""},
        {"feed": "x" * 65},
        {"feed": "a\nb"},
        {"feed": "a", "publish": "b"},
        {"interpolate": True},
    ):
        with pytest.raises(ServerError, match=r"feed|publish") as refusal:
            client.open(**options)
        assert refusal.value.code == "bad_request"
    with pytest.raises(ServerError, match='open the hand with "feed"'):
        client.open().poll()
    naive, publisher = client.open(feed=name, solver="naive"), client.open(publish=name)
    with pytest.raises(ServerError, match="send POLL"):
        naive.glove(FIST)
    wait_for(
        lambda: publisher.glove(FIST) and any("solver 'auto'" in n.message for n in naive.poll().notices)
    )


def test_the_longest_name_stays_text(server, client):
    name = '"}\\ <b>' + "\U0001f590" * 57
    client.open(publish=name, tracker="mediapipe-image", aspect=16 / 9).glove(FIST)
    assert name in [row["name"] for row in server.json("/v1/feeds")["feeds"]]
    assert server.metric("handwire_feed_age_seconds", feed=name) >= 0


def test_publishers_are_bounded_and_a_dead_workers_feeds_go():
    block, model = bytearray(2 * ROW_BYTES), load_model()
    counters = [Counters(block, row) for row in range(2)]
    assert Slot().memory.size <= counters[0].feed_slots.shape[-1]
    first, second = (Feeds(each, lambda: [model]) for each in counters)
    pipeline = Pipeline(load_rig(), model)
    slots = [first.open_slot(f"feed {k}", "0-1", pipeline) for k in range(256)]
    with pytest.raises(ServerError, match="256 hands publish"):
        second.open_slot("one more", "1-1", pipeline)
    first.close_slot(slots[7])
    first.open_slot("in its place", "0-2", pipeline)
    assert (second.find("feed 7"), second.find("in its place").publisher.hand) == (None, "0-2")
    counters[1].clear_gauges(0)
    assert second.rows() == []


def test_readers_on_two_workers_never_see_a_torn_frame(tmp_path):
    """With 256 equal inputs, the model's first angle tells their sum: a mixture would give a third value."""
    inputs = tuple(f"input {k}" for k in range(256))
    bundle = write_bundle(tmp_path / "wide", 0, inputs=inputs, every_input=0.1)
    with LiveServer("--workers", 2, "--model", bundle) as server, ExitStack() as stack:
        publisher, stopping = server.connect(), threading.Event()
        publisher.open(publish="wide")
        readers = []

        def has_readers_on_both():
            readers.extend(stack.enter_context(server.client()).open(feed="wide") for _ in range(12))
            return {hand["worker"] for hand in server.json("/v1/stats")["hands"] if hand["feed"]} == {0, 1}

        wait_for(has_readers_on_both)

        def publish():
            while not stopping.is_set():
                for level in (0.0, 1.0):
                    publisher.send(glove(1, [level] * 256))
                    publisher.receive()

        thread = threading.Thread(target=publish)
        thread.start()
        stack.callback(thread.join)
        stack.callback(stopping.set)
        poses = [reader.poll() for _ in range(200) for reader in readers]
    turns = {
        round(float(pose.angles[3] - load_rig().rest_angles[3]), 1) for pose in poses if pose.status == 0
    }
    assert turns == {0.0, 25.6}
