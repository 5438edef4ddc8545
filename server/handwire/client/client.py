"""A connection to a server, and the hands that it carries."""

import contextlib
import json
import os
import ssl
import threading
from collections import deque
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from time import monotonic, perf_counter
from typing import TYPE_CHECKING, Any, SupportsFloat

from numpy.typing import ArrayLike

from handwire.client.streams import TcpStream, open_stream
from handwire.errors import SceneError, ServerError
from handwire.pose import POSE_SIZE, Notice, Pose, frame_values, log_notices
from handwire.robot.sources import is_slow_to_open, names_robot, read_robot_object
from handwire.wire import messages as m
from handwire.wire.messages import Kind, Message

if TYPE_CHECKING:
    from handwire.client.scene import RemoteScene, SceneSource
    from handwire.hand.rig import Rig
    from handwire.hand.rig_files import RigSource
    from handwire.robot.robot import Robot

_REPORT_EVERY = 0.5  # seconds
_COMPILE_TIMEOUT = 300.0  # seconds; a server's first scene or robot may wait for its kernels to compile
_MOST_NOTICES = 32  # between two poses


class Client(contextlib.AbstractContextManager["Client"]):
    """A client is one connection, with up to 256 hands. Calls wait for their reply; threads take turns.

    `url` is `tcp://`, `tls://`, `ws://` or `wss://HOST:PORT`. `timeout` bounds each call, in seconds.
    `tls` replaces the system's trusted certificates. A refusal raises `ServerError` with the protocol's
    `code`. Once the connection has failed or timed out, every call raises it: make a new client.
    """

    def __init__(
        self,
        url: str = "tcp://127.0.0.1:65432",
        *,
        token: str | None = None,
        timeout: float = 5.0,
        tls: ssl.SSLContext | None = None,
    ) -> None:
        self._url, self._token, self._timeout = url, token, timeout
        self._lock = threading.RLock()
        self._hands: dict[int, RemoteHand] = {}
        self._ended = ServerError("the client is closed")
        try:
            self._stream: TcpStream | None = open_stream(url, timeout, tls)
        except OSError as error:
            raise ServerError(f"cannot connect to {url}: {error}; is `handwire serve` running?") from None

    def __exit__(self, *_: object) -> None:
        self.close()

    def open(
        self,
        rig: "RigSource | Robot | None" = None,
        *,
        model: str | None = None,
        solver: str | None = None,
        smoothing: float = 0.0,
        label: str | None = None,
        tracker: str | None = None,
        aspect: float | None = None,
        publish: str | None = None,
        feed: str | None = None,
        interpolate: bool = False,
        velocity_limits: bool = False,
    ) -> "RemoteHand":
        """Open a hand. None takes the server's default, and `label` names it on the dashboard.

        `rig` is a name that the server knows, a JSON or URDF file on this computer, or a rig object.
        `tracker`, `aspect` and `velocity_limits` are those of `Retargeter`. With `publish`, its frames also
        become the newest of that feed. With `feed`, it follows that feed, through `poll`, and with
        `interpolate` it does so slightly later, in poses between the publisher's frames.
        """
        fields = {
            "rig": _rig_field(rig),
            "model": model,
            "solver": solver,
            "label": label,
            "tracker": tracker,
            "aspect": _plain(aspect),
            "publish": publish,
            "feed": feed,
            "interpolate": bool(interpolate) or None,
            "velocity_limits": bool(velocity_limits) or None,
            "token": self._token,
        }
        request = {key: value for key, value in fields.items() if value is not None}
        request.update(protocol=m.PROTOCOL, smoothing=_plain(smoothing), notices=True)
        with self._lock:
            number = next((number for number in range(256) if number not in self._hands), None)
            if number is None:
                raise ServerError(
                    "a connection carries 256 hands; close one or use another", "too_many_hands"
                )
            opened = self._open(number, request)
            self._hands[number] = hand = RemoteHand(self, number, json.loads(opened))
            for key in ("tracker", "publish", "feed", "interpolate"):  # an older server would ignore these
                if key in request and key not in hand._opened and (key, tracker) != ("tracker", "unity"):
                    hand.close()
                    raise ServerError(f"this server knows no {key!r}; upgrade it", "bad_request")
            return hand

    def _open(self, number: int, request: dict[str, Any]) -> bytes:
        message, rig = m.encode_json(Kind.OPEN, number, request), request.get("rig")
        if len(message) > m.LARGEST_BEFORE_OPEN:  # a large URDF is let in once any hand has been open
            small = {key: request[key] for key in ("protocol", "token") if key in request}
            self._exchange(m.encode_json(Kind.OPEN, number, small), Kind.OPENED)
            self._exchange(m.encode(Kind.CLOSE, number), None)
        return self._exchange(message, Kind.OPENED, _COMPILE_TIMEOUT * is_slow_to_open(rig))

    def ping(self) -> float:
        """Return the time of one round trip, in seconds."""
        with self._lock:
            sent = perf_counter()
            self._exchange(m.encode(Kind.PING, 0), Kind.PONG)
            return perf_counter() - sent

    def close(self) -> None:
        with self._lock:
            if self._stream is not None:
                self._stream.close()
                self._stream = None

    def _sync(self) -> None:
        """Read all replies to the messages sent so far. Raises the first refusal among them."""
        ping = m.encode(Kind.PING, 0)
        refusals: list[ServerError] = []
        while True:
            try:
                self._exchange(ping, Kind.PONG)
                break
            except ServerError as refusal:
                if self._stream is None:
                    raise
                ping, refusals = b"", refusals or [refusal]
        if refusals:
            raise refusals[0]

    def _exchange(self, message: bytes, reply: int | None, at_least: float = 0.0) -> bytes:
        """With the lock held, send a message and wait for `reply`. `at_least` lengthens the time-out."""
        if self._stream is None:
            raise ServerError(str(self._ended), self._ended.code)
        timeout = max(self._timeout, at_least)
        deadline = monotonic() + timeout
        try:
            try:
                if message:
                    self._stream.send(message, deadline)
            except ConnectionError:
                if reply is None:  # otherwise the server's last ERROR may be there to tell why
                    raise
            if reply is None:
                return b""
            kind, _, payload = self._await_reply(self._stream, reply, deadline)
        except TimeoutError:
            raise self._end(f"no reply from {self._url} in {timeout:g} s", "timeout") from None
        except (OSError, ServerError) as error:
            hint = "" if self._hands else "; check the port, and tls:// against tcp://"
            raise self._end(f"lost {self._url}: {error}{hint}", "connection") from None
        except BaseException:
            self._end("a call was interrupted, so replies no longer match requests", "connection")
            raise
        if kind != Kind.ERROR:
            return payload
        refusal = json.loads(payload)
        if refusal.get("fatal"):
            raise self._end(refusal["message"], refusal["code"])
        raise ServerError(refusal["message"], refusal["code"], refusal.get("seq"))

    def _await_reply(self, stream: TcpStream, reply: int, deadline: float) -> Message:
        """Read up to this reply or an ERROR, and give the notices and contacts before it to their hands."""
        while (message := stream.receive(deadline)).kind not in (reply, Kind.ERROR):
            hand = self._hands.get(message.hand)
            if message.kind == Kind.NOTICE and hand:
                notice = json.loads(message.payload)
                hand._notices.append(Notice(notice["code"], notice["message"]))
            elif message.kind == Kind.CONTACTS and hand and hand._scene:
                hand._scene._take(message.payload)
        return message

    def _end(self, message: str, code: str) -> ServerError:
        self.close()
        self._ended = ServerError(message, code)
        return ServerError(message, code)


class RemoteHand(contextlib.AbstractContextManager["RemoteHand"]):
    """This is a hand on a server; get one from `Client.open`. Its methods are those of `Retargeter`.

    Each `time` is in seconds and matters only to smoothing. It defaults to the time of the call.
    """

    def __init__(self, client: Client, number: int, opened: Mapping[str, Any]) -> None:
        self._client, self._number, self._opened = client, number, opened
        self._seq = 0
        self._scene: RemoteScene | None = None
        self._notices: deque[Notice] = deque(maxlen=_MOST_NOTICES)
        self._round_trips_us: list[float] = []
        self._reported = perf_counter()

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def inputs(self) -> tuple[str, ...]:
        """These are the names of the glove values that the model takes, in order."""
        return tuple(self._opened["inputs"])

    @property
    def model(self) -> str:
        return self._opened["model"]

    @property
    def solver(self) -> str:
        return self._opened["solver"]

    @cached_property
    def joint_names(self) -> tuple[str, ...]:
        """These name a pose's `joints`, which are all the moving joints of a robot. A rig has none."""
        return tuple(self._opened.get("robot", {}).get("joints", ()))

    @cached_property
    def rig(self) -> "Rig":
        from handwire.hand.rig_format import parse_rig  # it brings numba, which a client seldom needs

        return parse_rig(self._opened["rig"])

    def glove(self, values: ArrayLike, time: float | None = None) -> Pose:
        return self._solve(Kind.GLOVE, frame_values(values, (len(self.inputs),), "glove values"), time)

    def landmarks(self, points: ArrayLike, time: float | None = None) -> Pose:
        shape = (self._opened.get("points", 21), 3)
        return self._solve(Kind.LANDMARKS, frame_values(points, shape, "landmarks"), time)

    def tips(self, points: ArrayLike, time: float | None = None) -> Pose:
        return self._solve(Kind.TIPS, frame_values(points, (5, 3), "fingertips"), time)

    def poll(self, time: float | None = None) -> Pose:
        """Pose this rig from the feed's newest frame. It is `Status.HELD` if the feed is missing or stale."""
        return self._solve(Kind.POLL, (), time)

    def open_scene(self, scene: "SceneSource") -> "RemoteScene":
        """Put the hand among objects, in place of earlier ones. `scene` is a scene object or a local file."""
        from handwire.client.scene import RemoteScene

        self._scene = RemoteScene(self._edit_scene, scene)
        return self._scene

    def _edit_scene(self, kind: Kind, payload: bytes) -> None:
        client, message = self._client, m.encode(kind, self._number, payload)
        if len(payload) > m.LARGEST_PAYLOAD:  # the server would close the connection
            raise SceneError(
                f"{kind.name} has {len(payload):,} bytes, and the limit is {m.LARGEST_PAYLOAD:,}"
            )
        with client._lock:
            self._check_open()
            if kind in (Kind.SCENE, Kind.OBJECT, Kind.REMOVE):
                client._exchange(message, Kind.SCENE_READY, _COMPILE_TIMEOUT)
            else:
                client._exchange(message, None)
                client._sync()

    def _check_open(self) -> None:
        if self._client._hands.get(self._number) is not self:
            raise ServerError("this hand is closed; open another", "hand_not_open")

    def close(self) -> None:
        client = self._client
        with client._lock, contextlib.suppress(ServerError):
            if client._hands.get(self._number) is self:
                del client._hands[self._number]
                client._exchange(m.encode(Kind.CLOSE, self._number), None)

    def _solve(self, kind: int, values: ArrayLike, time: float | None) -> Pose:
        client = self._client
        with client._lock:
            self._check_open()
            self._seq = (self._seq + 1) % 2**32
            sent = perf_counter()
            frame = m.encode_frame(kind, self._number, self._seq, sent if time is None else time, values)
            payload = client._exchange(frame, Kind.POSE)
            self._note_round_trip(sent, perf_counter())
            if self._scene:
                client._sync()  # its contacts follow the pose
            notices = tuple(self._notices)
            self._notices.clear()
        log_notices(notices)
        return Pose(payload[: POSE_SIZE + 8 * len(self.joint_names)], notices)

    def _note_round_trip(self, sent: float, now: float) -> None:
        samples = self._round_trips_us
        samples.append((now - sent) * 1e6)
        if len(samples) == m.MOST_ROUND_TRIPS or now - self._reported >= _REPORT_EVERY:
            with contextlib.suppress(ServerError):  # the pose in hand is good; the next call will raise
                self._client._exchange(m.encode_report(self._number, samples), None)
            samples.clear()
            self._reported = now


def _plain(number: float | None) -> float | None:
    """JSON cannot write numpy's numbers or fractions. The server checks any other value, a bool too."""
    return float(number) if isinstance(number, SupportsFloat) and not isinstance(number, int) else number


def _rig_field(rig: "RigSource | Robot | None") -> object:
    if isinstance(rig, str | os.PathLike) and names_robot(rig):
        return read_robot_object(Path(rig))
    if rig is None or (
        isinstance(rig, str) and not rig.lower().endswith(".json") and not os.path.isfile(rig)
    ):
        return rig
    if isinstance(rig, Mapping):
        return dict(rig)
    from handwire.robot.loading import load_rig_or_robot

    return load_rig_or_robot(rig).to_json()
