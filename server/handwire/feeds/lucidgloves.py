"""LucidGloves and other OpenGloves firmware: lines of text on a serial port."""

import re
from contextlib import suppress
from time import monotonic, sleep

import serial
from serial.tools.list_ports import comports

from handwire.feeds.device import (
    READ_TIMEOUT,
    RESTING_ABDUCTION,
    Device,
    Frame,
    Parser,
    Splitter,
    glove_frame,
)

_KEY = r"(\([A-Z]{1,4}\)|[A-Z])([0-9]{0,6})"
_KEYED, _OLDER = re.compile(f"(?:{_KEY})+"), re.compile(r"[0-9]{1,6}(?:&[0-9]{1,6}){12,15}")
_FINGERS, _THUMB_SPLAY = "ABCDE", "(AB)"
_TEN_BITS, _TWELVE_BITS = 1023, 4095
_LINES_TO_GROW = 3  # in a row, so that one damaged line cannot change the scale
_OVERSHOOT = 1.25  # of the full scale; a reading beyond it has gained a digit
_RETRY, _SILENCE = 1.0, 10.0  # seconds


def _readings(line: str) -> dict[str, int]:
    """Return a line's numbers by their keys, without the buttons, which have none. Raises `ValueError`."""
    if _OLDER.fullmatch(line):
        return dict(zip("ABCDEFG", map(int, line.split("&")), strict=False))
    pairs = re.findall(_KEY, line)
    if not _KEYED.fullmatch(line) or len(dict(pairs)) < len(pairs):
        raise ValueError("boot text, or two lines run together")
    return {key: int(digits) for key, digits in pairs if digits}


def _curl(readings: dict[str, int], finger: str) -> float:
    """Return a finger's own reading, or else the mean of its joints'."""
    if finger in readings:
        return readings[finger]
    joints = [readings[key] for joint in "ABCD" if (key := f"({finger}A{joint})") in readings]
    if not joints:
        raise ValueError("a finger is missing")
    return sum(joints) / len(joints)


class LucidParser(Parser[str]):
    """Unless `full_scale` is given, a fist reads 1023 until the glove shows that it can read more."""

    def __init__(self, side: str, full_scale: int | None = None) -> None:
        self.full_scale = full_scale or _TEN_BITS
        self._side, self._may_grow, self._lines_over = side, full_scale is None, 0
        self._keys: set[str] = set()

    def _frames(self, message: str) -> list[Frame]:
        if message.startswith(("Z", "(Z")):  # about the glove itself
            return []
        readings = _readings(message)
        curls = [_curl(readings, finger) for finger in _FINGERS]
        earlier, self._keys = self._keys, set(readings)
        if self._keys < earlier:
            raise ValueError("cut short, perhaps inside a number")
        if self._may_grow:
            self._lines_over = self._lines_over + 1 if max(readings.values()) > _TEN_BITS + 1 else 0
            if self._lines_over == _LINES_TO_GROW:
                self.full_scale, self._may_grow = _TWELVE_BITS, False
            elif self._lines_over:
                raise ValueError("damaged, or of a larger scale")
        if max(curls) > _OVERSHOOT * self.full_scale:
            raise ValueError("beyond the scale")
        splay = readings.get(_THUMB_SPLAY, self.full_scale / 2) / self.full_scale - 0.5
        closures = [curl / self.full_scale for curl in curls]
        return [glove_frame(self._side, [*closures, RESTING_ABDUCTION + splay])]


class LucidGloves(Device):
    parser: LucidParser

    def __init__(self, port: str, side: str, baud: int = 115_200, full_scale: int | None = None) -> None:
        self._name, self._baud = port, baud
        self.parser, self._splitter = LucidParser(side, full_scale), Splitter(b"\n")
        self._port: serial.Serial | None = None
        self._next_try = self._heard = 0.0
        self.waiting = f"the glove on {port}"

    def read(self) -> list[Frame]:
        if self._port is None and monotonic() < self._next_try:
            sleep(READ_TIMEOUT)
            return []
        try:
            lines = self._lines(self._port or self._open())
        except (OSError, ValueError) as error:  # the latter for a baud rate that the port refuses
            self.close()
            ports = ", ".join(port.device for port in comports()) or "none"
            self.waiting = f"the glove on {self._name}: {error}. Serial ports here: {ports}"
            self._next_try = monotonic() + _RETRY
            return []
        if frames := self.parser.take(*lines):
            self.waiting = f"more lines from {self._name}"
        elif lines:
            self.waiting = f"five curls of 0 to {self.parser.full_scale} from {self._name}; check --baud"
            self.waiting += " and --full-scale"
        return frames

    def close(self) -> None:
        if self._port is not None:
            with suppress(OSError):
                self._port.close()
            self._port = None

    def _open(self) -> serial.Serial:
        self._port = serial.Serial(
            self._name, self._baud, timeout=READ_TIMEOUT, write_timeout=READ_TIMEOUT / 5
        )
        self._splitter, self._heard = Splitter(b"\n"), monotonic()
        self.waiting = f"lines from {self._name} at {self._baud} baud"
        return self._port

    def _lines(self, port: serial.Serial) -> list[str]:
        if data := port.read(port.in_waiting or 1):
            self._heard = monotonic()
        elif monotonic() - self._heard > _SILENCE:  # a Bluetooth port stays open when its glove has gone
            raise TimeoutError(f"silent for {_SILENCE:g} s")
        if answers := data.count(b"\n"):  # some firmware waits for one to each line
            with suppress(serial.SerialTimeoutException):
                port.write(b"\n" * answers)
        return self._splitter.feed(data)
