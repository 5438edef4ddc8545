"""Sending each hand's newest frame to the server, on a thread, so that the server never stalls a device."""

import re
import threading
from typing import Self

from handwire.client.client import Client, RemoteHand
from handwire.errors import HandwireError, ServerError
from handwire.feeds.device import Frame

_LONGEST_PREFIX = 64 - len("right")
_RETRY = _IDLE = 0.5  # seconds
_LAST_FRAME = 2.0  # seconds that it may take on closing
_FINAL = {"bad_token", "bad_protocol", "bad_request", "bad_rig", "unknown_model"}  # no retry mends these


class Publisher:
    def __init__(self, url: str, token: str | None, prefix: str, label: str) -> None:
        if not re.match(r"(tcp|tls|wss?)://[^/:]", url):
            raise HandwireError(f"--server is {url!r:.80}; write tcp://, tls://, ws:// or wss://HOST:PORT")
        if len(prefix) > _LONGEST_PREFIX:
            raise HandwireError(f"--prefix has {len(prefix)} characters, and the most is {_LONGEST_PREFIX}")
        self.prefix = prefix
        self.waiting = f"the server at {url}"
        """This completes "waiting for ...", and is empty while it is connected."""
        self._url, self._token, self._label = url, token, label
        self._newest: dict[str, Frame] = {}
        self._changed, self._closing = threading.Condition(), threading.Event()
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._closing.set()
            self._changed.notify()
        self._thread.join(_LAST_FRAME)

    def offer(self, frames: list[Frame]) -> None:
        """Hand over frames to send. Raises the server's refusal, if trying again would not help."""
        if self._failure:
            raise self._failure
        if frames and not self.waiting:
            with self._changed:
                self._newest.update({frame.side: frame for frame in frames})
                self._changed.notify()

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                with Client(self._url, token=self._token) as client:
                    self._publish(client)
            except Exception as error:
                if not isinstance(error, ServerError) or error.code in _FINAL:
                    self._failure = error
                    return
                self.waiting = f"the server: {error}"
                self._closing.wait(_RETRY)

    def _publish(self, client: Client) -> None:
        """A feed is opened at its first frame, so that a hand which never comes takes no one's name."""
        client.open(label=self._label).close()  # tries the token, and lets the connection stay
        self._newest, self.waiting = {}, ""
        hands: dict[str, tuple[str | None, RemoteHand]] = {}
        while not self._closing.is_set() or self._newest:
            with self._changed:
                self._changed.wait_for(lambda: self._newest or self._closing.is_set(), _IDLE)
                frames, self._newest = self._newest, {}
            if not frames:
                client.ping()
            for side, values, model in frames.values():
                if side in hands and hands[side][0] != model:
                    hands.pop(side)[1].close()
                if side not in hands:
                    name, rig = self.prefix + side, f"weart-{side}"
                    hand = client.open(rig, model=model, solver="auto", label=self._label, publish=name)
                    hands[side] = model, hand
                hand = hands[side][1]
                (hand.glove if model else hand.landmarks)(values)
