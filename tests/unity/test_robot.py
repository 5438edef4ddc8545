"""The robot component on a hierarchy as URDF-Importer makes it, against the real server."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from handwire import Retargeter, load_rig
from handwire.hand.motion import landmark_motion
from handwire.robot.robot import TO_UNITY
from tests.robot.hands import HANDS, robot_from
from tests.unity.hands import COMPILING, Tracker, node, run_until
from tests.unity.stand_ins import Listener, relay

pytestmark = pytest.mark.usefixtures("frame_clock")


class Imported:
    def __init__(self, unity, text):
        self.robot, self.root = robot_from(text), node(unity, "Robot", None, (1, 2, 3))
        urdf = self.robot._mechanism.urdf
        self.links = {urdf.root: node(unity, urdf.root, self.root)}
        self.links[urdf.root].gameObject.AddComponent(unity.ArticulationBody)
        bodies = {}
        for joint in urdf.joints:
            turn = Rotation.from_matrix(TO_UNITY @ joint.origin[:3, :3] @ TO_UNITY.T)
            link = node(unity, joint.child, self.links[joint.parent], TO_UNITY @ joint.origin[:3, 3], turn)
            self.links[joint.child], bodies[joint] = (
                link,
                link.gameObject.AddComponent(unity.ArticulationBody),
            )
            bodies[joint].jointType = "PrismaticJoint" if joint.slides else "RevoluteJoint"
        self.bodies = [bodies[joint] for joint in urdf.moving]
        self.units = np.array([1 if joint.slides else np.radians(1) for joint in urdf.moving])

    def add(self, unity, kind, **members):
        component = self.root.gameObject.AddComponent(getattr(unity, kind))
        for name, value in members.items():
            setattr(component, name, value)
        return component

    def positions(self):
        return self.units * [body.xDrive.target for body in self.bodies]


@pytest.mark.parametrize("kind", ["left, four, on a wrist", "sliding claw"])
def test_the_drives_and_the_palm_follow_a_tracked_hand(unity, server, kind):
    # The long comment would not fit into a connection's first OPEN.
    model, urdf = Imported(unity, HANDS[kind]), f"{HANDS[kind]}<!--{'-x' * 40_000}-->"
    points = landmark_motion(load_rig(f"weart-{model.robot.side}"), [1.3])[0]
    points = Rotation.from_rotvec([1, 0.4, -2]).apply(points) + 0.5
    hand = Retargeter(model.robot)
    *_, pose = (hand.landmarks(points) for _ in range(200))  # a still hand's pose settles over some frames
    Tracker(unity, model).show(points)
    asset = unity.TextAsset(bytes=urdf.encode())
    robot = model.add(unity, "HandwireRobot", address=server.tcp_url, urdf=asset, placePalm=True)

    run_until(unity, lambda: model.positions().any(), COMPILING)
    assert abs(model.positions()).max() < 0.2 < abs(pose.joints).max()  # it does not jump there
    run_until(unity, lambda: abs(model.positions() - pose.joints).max() < 0.02)
    palm = model.links[model.robot.palm]
    np.testing.assert_allclose(palm.position, pose.palm_position, atol=1e-4)
    assert abs(np.dot(palm.rotation, pose.palm_rotation)) > 0.99999
    assert (robot.Problem, model.bodies[0].xDrive.stiffness) == (None, 1000)


def test_a_robots_palm_goes_on_with_the_tracker_without_the_server(unity, server):
    model, points = Imported(unity, HANDS["five"]), landmark_motion(load_rig("weart-right"), [1.3])[0]
    tracker, asset = Tracker(unity, model), unity.TextAsset(bytes=HANDS["five"].encode())
    tracker.show(points)
    with Listener(relay(server.port)) as link:
        robot = model.add(unity, "HandwireRobot", address=link.url, urdf=asset, placePalm=True)
        run_until(unity, lambda: model.positions().any(), COMPILING)
    run_until(unity, lambda: "follows its tracker" in (robot.Problem or ""))
    palm, turn = model.links[model.robot.palm], Rotation.from_rotvec([0.3, 1, 0])
    expected = turn.apply(palm.position) + 0.2
    tracker.show(turn.apply(points) + 0.2)
    unity.Player.Step(0.01)
    np.testing.assert_allclose(palm.position, expected, atol=1e-4)


def test_a_robot_follows_a_feed(unity, server):
    model = Imported(unity, HANDS["five"])
    model.add(unity, "FeedSource")
    model.add(
        unity, "HandwireRobot", address=server.tcp_url, urdf=unity.TextAsset(bytes=HANDS["five"].encode())
    )
    with server.client() as client:
        glove = client.open(publish="right")
        run_until(unity, lambda: glove.glove([1, 1, 1, 0.4]) and model.positions().max() > 1.0, COMPILING)


def test_each_mistake_is_named(unity, server):
    model = Imported(unity, HANDS["five"])
    robot = model.add(unity, "HandwireRobot", address=server.tcp_url)
    run_until(unity, lambda: "is no robot" in (robot.Problem or ""))
    robot.urdf = unity.TextAsset(bytes=HANDS["five"].encode())
    robot.overrides = unity.TextAsset(bytes=b'{"format": 1, "palm": "nowhere"}')
    run_until(unity, lambda: "which the URDF lacks" in (robot.Problem or ""))
    unity.Object.Destroy(model.links[model.robot.palm].gameObject.GetComponent(unity.ArticulationBody))
    robot.overrides = None
    run_until(unity, lambda: "needs an Articulation Body" in (robot.Problem or ""), COMPILING)
    model.links["index_2"].gameObject.name, robot.smoothing = "renamed", 0.1
    run_until(unity, lambda: "named index_2" in (robot.Problem or ""))
