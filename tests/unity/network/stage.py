"""The real C# hand in a player's rig, which plays motions at 72 Hz over a link to a real server."""

import base64
import time
from dataclasses import dataclass

import numpy as np

from handwire.hand.rig_files import load_rig
from tests.unity.hands import add_skin, node, skeleton
from tests.unity.network.proxy import Proxy

RATE = 72
AT_ORIGIN = (0, 0, 0, 0, 0, 0, 1.0)
WEART_INPUTS = ("ThumbClosure", "IndexClosure", "MiddleClosure", "ThumbAbduction")


@dataclass
class Motion:
    """What a tracker gives in each of n frames. One value stands for all frames."""

    values: np.ndarray
    """(n, 21, 3) landmarks in the player's space, or (n, inputs) glove values."""
    player: np.ndarray = AT_ORIGIN
    """(n, 7): the player's world pose."""
    palm: np.ndarray = AT_ORIGIN
    """(n, 7): a glove's palm in the player's space."""
    is_tracked: np.ndarray = True

    def part(self, frames):
        count = len(self.values)
        poses = (np.broadcast_to(each, (count, 7))[frames] for each in (self.player, self.palm))
        return Motion(self.values[frames], *poses, np.broadcast_to(self.is_tracked, count)[frames])

    def rows(self):
        count = len(self.values)
        poses = [np.broadcast_to(each, (count, 7)) for each in (self.player, self.palm)]
        tracked = np.broadcast_to(self.is_tracked, count)
        return np.column_stack([poses[0], tracked, poses[1], self.values.reshape(count, -1)]).astype("<f4")


class Shown:
    """What was on screen at the end of each of n frames, in the world."""

    def __init__(self, records):
        points, self.palm_rotation, self.angles, problem, allocated, self.skin, items = np.split(
            records.astype(float), [63, 67, 112, 113, 114, 117], axis=1
        )
        self.points = points.reshape(-1, 21, 3)
        self.palm, self.tips = self.points[:, 0], self.points[:, 4::4]
        self.has_problem, self.allocated = problem[:, 0] > 0, allocated[:, 0]
        items = items.reshape(len(records), items.shape[1] // 7, 7)
        self.objects, self.velocities, self.is_held = items[..., :3], items[..., 3:6], items[..., 6] > 0


class Stage:
    """`kind` is `lone` for a hand by itself, `avatar` for one whose palm bone is placed, or `glove`."""

    def __init__(
        self, unity, server, rig="weart-left", kind="lone", touch=None, inputs=WEART_INPUTS, **settings
    ):
        self.unity, self.rig, self.proxy = unity, load_rig(rig), Proxy(server.port)
        unity.Frames.DriveClock()
        unity.Physics.gravity = (0, -9.81, 0)
        self._player = node(unity, "Player")
        self.model = skeleton(unity, "xr-hands", self.rig, node(unity, "Hand", self._player))
        add_skin(unity, self.model)
        self._playback = self.model.add(unity, "Playback", Player=self._player, Bones=self.model.bones)
        if kind == "glove":
            self._playback.Glove, self._playback.Inputs = self.model.root, inputs
        if kind == "avatar":
            settings["placePalm"] = "MovePalmBone"
            unity.Player.Animate(self.model.bones[0], (0, 0, 0), (0, 0, 0, 1))
        self.hand = self.model.add(unity, "HandwireHand", address=self.proxy.url, side=self.rig.side.title())
        for name, value in settings.items():
            setattr(self.hand, name, value)
        self._playback.Hand, self._touch = self.hand, touch
        if touch:
            component = self.model.add(unity, touch)
            if touch == "HandwireSoftHand":
                component.material = unity.Material()
        self._next, self._homes, self._now = self._playback.Next, [], 0.0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._player.gameObject.SetActive(False)
        self.clear()
        self.proxy.close()

    def clear(self):
        for item, *_ in self._homes:
            self.unity.Object.Destroy(item.gameObject)
        self._homes, self._playback.Items = [], []

    def add(self, collider, position, scale=(1, 1, 1), mass=0.0, rotation=(0, 0, 0, 1), **members):
        """Add an object that every motion finds at this place. `Shown` has the objects in this order."""
        transform = node(self.unity, "Object", None, position, scale=scale)
        shape = transform.gameObject.AddComponent(getattr(self.unity, collider))
        for name, value in members.items():
            setattr(shape, name, value)
        if mass:
            transform.gameObject.AddComponent(self.unity.Rigidbody).mass = mass
        self._homes.append((transform.gameObject.AddComponent(self.unity.HandwireObject), position, rotation))
        self._playback.Items = [item for item, *_ in self._homes]
        return self._homes[-1][0]

    def play(self, motion, link="loopback", seed=0, stalls=(), predict=True):
        """Open the hand afresh at the motion's first frame, and then play it. Stalls count from there."""
        rows = motion.rows()
        self.hand.enabled, self.hand.predict = False, predict
        self.proxy.use("loopback")
        self._run(rows[:1])
        for item, *pose in self._homes:
            item.transform.SetPositionAndRotation(*pose)
        self.hand.enabled = True
        while not (self.hand.IsConnected and (not self._touch or self.hand.Stream.Scene.IsCurrent)):
            self._run(rows[:1])
            time.sleep(0.002)  # the client connects on its own thread
        self._run(rows[[0] * 10])
        self.proxy.use(link, self._now + 1 / RATE, seed, stalls)
        return self.run(motion)

    def run(self, motion):
        """Play a motion on the link as it is."""
        return Shown(self._run(motion.rows()))

    def _run(self, rows):
        for row in rows:
            self._now = self._next(row.tobytes(), 1 / RATE)
            self.proxy.pump(self._now)
        return np.frombuffer(base64.b64decode(self._playback.Take()), "<f4").reshape(len(rows), -1)
