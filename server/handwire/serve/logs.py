"""Structured logs that no client can flood, and that never make the event loop wait."""

import contextlib
import json
import logging
import queue
import sys
import threading
import time
from datetime import UTC, datetime
from typing import Any

from handwire.serve.settings import Settings

_BURST, _WINDOW = 5, 10.0  # lines of one kind in so many seconds
_MOST_KINDS = 256
_LONGEST_TEXT = 300

_logger = logging.getLogger("handwire")


def log(level: int, event: str, /, *, trace: bool = False, **fields: Any) -> None:
    """Log an event. It and a `code` field must be our own words; what a client sent goes in other fields."""
    _logger.log(level, event, exc_info=trace, extra={"fields": fields})


class FloodGuard(logging.Filter):
    """This lets a few lines of each kind through, and says in the next one how many it dropped."""

    def __init__(self) -> None:
        super().__init__()
        self._windows: dict[object, tuple[float, int]] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        fields = getattr(record, "fields", {})
        # Libraries put variable text in their messages, so theirs are told apart by place.
        kind: object = (record.msg, fields.get("code")) if fields else (record.pathname, record.lineno)
        if kind not in self._windows and len(self._windows) >= _MOST_KINDS:
            kind = None
        start, seen = self._windows.get(kind, (record.created, 0))
        if abs(record.created - start) >= _WINDOW:
            if seen > _BURST:
                record.fields = {**fields, "suppressed": seen - _BURST}
            start, seen = record.created, 0
        self._windows[kind] = (start, seen + 1)
        return seen < _BURST


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool, worker: int | None) -> None:
        super().__init__()
        self._as_json = as_json
        self._constant = {} if worker is None else {"worker": worker}

    def format(self, record: logging.LogRecord) -> str:
        when = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        level, event = record.levelname.lower(), " ".join(record.getMessage()[:_LONGEST_TEXT].split())
        fields = {
            key: value[:_LONGEST_TEXT] if isinstance(value, str) else value
            for key, value in {**self._constant, **getattr(record, "fields", {})}.items()
        }
        if record.exc_info:
            fields["traceback"] = self.formatException(record.exc_info)
        if self._as_json:
            return json.dumps({"time": when, "level": level, "event": event, **fields})
        # JSON quoting keeps a client's line breaks and terminal escapes harmless.
        return " ".join(
            [when, level, event, *(f"{key}={json.dumps(value)}" for key, value in fields.items())]
        )


class _BackgroundWriter(logging.Handler):
    """A paused console or a full pipe blocks its writer, so a thread writes, and overflow is dropped."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: queue.Queue[str] = queue.Queue(1000)
        threading.Thread(target=self._write, name="logs", daemon=True).start()

    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(queue.Full):
            self._lines.put_nowait(self.format(record))

    def flush(self) -> None:
        deadline = time.monotonic() + 1.0
        while self._lines.unfinished_tasks and time.monotonic() < deadline:
            time.sleep(0.002)

    def _write(self) -> None:
        while True:
            line = self._lines.get()
            with contextlib.suppress(OSError, ValueError):
                sys.stderr.write(line + "\n")
                sys.stderr.flush()
            self._lines.task_done()


def start_logging(settings: Settings, worker: int | None = None) -> None:
    handler = _BackgroundWriter()
    handler.addFilter(FloodGuard())
    handler.setFormatter(_Formatter(settings.log_format == "json", worker))
    level = logging.getLevelNamesMapping()[settings.log_level.upper()]
    logging.basicConfig(handlers=[handler], level=max(level, logging.WARNING), force=True)
    _logger.setLevel(level)
