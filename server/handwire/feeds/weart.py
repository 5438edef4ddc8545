"""WEART's middleware, for the TouchDIVER G1, and its app, for the TouchDIVER Pro: text over TCP."""

import json
import re
import socket
from contextlib import suppress
from time import monotonic, sleep
from typing import Any

from handwire.feeds.device import (
    READ_TIMEOUT,
    RESTING_ABDUCTION,
    Device,
    Frame,
    Parser,
    Splitter,
    glove_frame,
)

# The name and version are those of WEART's Python client. Whether the middleware accepts others is unknown.
_START, _CALIBRATE = b"StartFromClient:SdkLLPY:2.0.3:TrackType1~", b"StartCalibration~"
_STOP = b"StopFromClient~"
_TRACKING = re.compile(r"Tracking:TrackType1((?::[0-9]{1,3}){8})")
_RESULT = re.compile(r"CalibrationResult:([01]):([0-9]+)")
_OTHER = re.compile(r"(?!Tracking:)[A-Za-z]+(:.*)?")
_PRO_FINGERS = ("thumb", "index", "middle", "annular", "pinky")
_TROUBLES = {101: "no thimble", 103: "battery low", 201: "dongle lost", 202: "glove lost"}
_HOLD_STILL = "WEART is calibrating: hold your hand open and still"
_RETRY, _SILENCE = 1.0, 15.0  # seconds


def _fraction(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not -0.25 <= value <= 1.25:
        raise ValueError("not from 0 to 1")
    return value


class WeartParser(Parser[str]):
    calibration = trouble = ""
    """These are for the status line."""
    must_calibrate = False
    _damage = (ValueError, LookupError, TypeError, AttributeError, RecursionError)  # JSON of any shape

    def _frames(self, message: str) -> list[Frame]:
        return self._json(json.loads(message)) if message.startswith("{") else self._fields(message)

    def _fields(self, message: str) -> list[Frame]:
        if tracking := _TRACKING.fullmatch(message):
            values = [int(field) / 255 for field in tracking[1].split(":")[1:]]
            if max(values) > 1.0:
                raise ValueError("not a byte")
            hands = {"right": values[:4], "left": values[4:]}
            return [
                glove_frame(side, [thumb, index, middle, abduction])
                for side, (index, thumb, abduction, middle) in hands.items()
            ]
        if result := _RESULT.fullmatch(message):
            if int(result[2]):
                self.must_calibrate, side = True, "right" if int(result[1]) else "left"
                self.calibration = f"the {side} hand failed, so once more {_HOLD_STILL}"
            elif not self.must_calibrate:
                self.calibration = ""
        elif not _OTHER.fullmatch(message):
            raise ValueError("no message")
        return []

    def _json(self, message: dict[str, Any]) -> list[Frame]:
        if message["type"] == "TRACKING_BENDING_G2":
            data = message["data"]
            side = {"LEFT": "left", "RIGHT": "right"}[data["handSide"]]
            values = [data[finger]["closure"] for finger in _PRO_FINGERS]
            values.append(data["thumb"].get("abduction", RESTING_ABDUCTION))
            return [glove_frame(side, list(map(_fraction, values)))]
        if message["type"] in ("MW_STATUS", "WA_STATUS"):
            code = message["data"].get("statusCode", 0)
            cause = _TROUBLES.get(code) or str(message["data"].get("errorDesc", ""))[:100]
            self.trouble = f"WEART reports {code!s:.10}: {cause}" if code else ""
        return []


class Weart(Device):
    """Each connection starts a session and WEART's own calibration, without which it does not track."""

    parser: WeartParser

    def __init__(self, host: str, port: int) -> None:
        self._address, self._name = (host, port), f"WEART's middleware or app at {host}, port {port}"
        self.parser, self._splitter = WeartParser(), Splitter(b"~")
        self._socket: socket.socket | None = None
        self._next_try = self._tracked = self._calibrated = 0.0
        self.waiting = self._name

    def read(self) -> list[Frame]:
        if self._socket is None and monotonic() < self._next_try:
            sleep(READ_TIMEOUT)
            return []
        try:
            frames = self._frames(self._socket or self._connect())
        except (OSError, UnicodeError) as error:  # the latter for a name that cannot be encoded
            self.close()
            self.waiting, self.notice = f"{self._name}: {error}", ""
            self._next_try = monotonic() + _RETRY
            return []
        self.notice = self.parser.trouble or self.parser.calibration
        return frames

    def close(self) -> None:
        if self._socket is not None:
            with self._socket, suppress(OSError):
                self._socket.sendall(_STOP)
            self._socket = None

    def _connect(self) -> socket.socket:
        self._socket = connection = socket.create_connection(self._address, _RETRY)
        connection.settimeout(READ_TIMEOUT)
        connection.sendall(_START + _CALIBRATE)
        self._splitter, self._tracked, self._calibrated = Splitter(b"~"), monotonic(), monotonic()
        self.parser.calibration, self.parser.trouble = _HOLD_STILL, ""
        self.waiting = f"tracking from {self._name}; is a glove connected there?"
        return connection

    def _frames(self, connection: socket.socket) -> list[Frame]:
        frames: list[Frame] = []
        with suppress(TimeoutError):
            if not (data := connection.recv(65_536)):
                raise ConnectionError("it closed the connection")
            frames = self.parser.take(*self._splitter.feed(data))
        now = monotonic()
        if frames:
            self._tracked = now
        elif now - self._tracked > _SILENCE:  # a glove that was connected later needs a new session
            raise TimeoutError(f"no tracking for {_SILENCE:g} s")
        if self.parser.must_calibrate and now - self._calibrated > _RETRY:
            connection.sendall(_CALIBRATE)
            self.parser.must_calibrate, self._calibrated = False, now
        return frames
