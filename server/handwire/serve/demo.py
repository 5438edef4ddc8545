"""--demo: a generated glove, a tracked hand and a grasp, sent to the server's own port like any client's."""

import asyncio
import contextlib
import json
import logging
import ssl
from time import perf_counter

import numpy as np

from handwire.hand.motion import PERIOD, glove_motion, landmark_motion, pick_up_motion, pick_up_objects
from handwire.hand.rig_files import DEFAULT_RIG, load_rig
from handwire.pose import Pose
from handwire.serve.logs import log
from handwire.serve.settings import Settings
from handwire.wire import messages as m
from handwire.wire.messages import Kind
from handwire.wire.scene import encode_object_poses

_RATE = 60  # frames a second
_GLOVE, _LANDMARKS, _GRASP = "demo glove", "demo landmarks", "demo grasp"


async def run_demo(settings: Settings, host: str, port: int) -> None:
    """Stream on the server's own loop. From threads, round trips would include the waits for the GIL."""
    await asyncio.gather(
        *(_keep_streaming(settings, host, port, label) for label in (_GLOVE, _LANDMARKS, _GRASP))
    )


async def _keep_streaming(settings: Settings, host: str, port: int, label: str) -> None:
    tls = None
    if settings.tls_cert:  # the certificate is our own, and need not name this address
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        tls.load_verify_locations(settings.tls_cert)
        tls.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
        tls.check_hostname = False
    while True:
        try:
            reader, writer = await asyncio.open_connection(host, port, ssl=tls)
            with contextlib.closing(writer):
                await _stream(reader, writer, settings, label)
        except (OSError, EOFError) as error:
            log(logging.WARNING, "demo interrupted", reason=str(error))
        await asyncio.sleep(1.0)


async def _stream(
    reader: asyncio.StreamReader, writer: asyncio.StreamWriter, settings: Settings, label: str
) -> None:
    request = {"protocol": m.PROTOCOL, "solver": "auto", "token": settings.token, "label": label}
    if label != _GLOVE:
        request["rig"] = DEFAULT_RIG
    writer.write(m.MAGIC + m.encode_json(Kind.OPEN, 0, request))
    opened = json.loads(await _reply(reader, Kind.OPENED))
    times = np.arange(0, PERIOD, 1 / _RATE)
    kind = Kind.GLOVE if label == _GLOVE else Kind.LANDMARKS
    if label == _GLOVE:
        motion = glove_motion(times, len(opened["inputs"]))
    elif label == _LANDMARKS:
        motion = landmark_motion(load_rig(), times)
    else:
        motion = pick_up_motion(load_rig(), times)
        ball, table = pick_up_objects(load_rig())
        writer.write(m.encode_json(Kind.SCENE, 0, {"format": 1, "objects": [ball, table]}))
        writer.write(m.encode(Kind.PING, 0))  # a first scene holds up its connection, which is no round trip
        await _reply(reader, Kind.PONG)
        lay_back = m.encode(
            Kind.OBJECT_POSES, 0, encode_object_poses([ball["id"]], [[*ball["position"], 0, 0, 0, 1]])
        )
    began, round_trips_us = perf_counter(), []
    while True:
        seq = int((perf_counter() - began) * _RATE + 0.5)
        if label == _GRASP and seq % len(motion) < _RATE // 2:  # no engine does it, and the ball would drift
            writer.write(lay_back)
        writer.write(m.encode_frame(kind, 0, seq % 2**32, perf_counter(), motion[seq % len(motion)]))
        sent = Pose(await _reply(reader, Kind.POSE)).time
        round_trips_us.append((perf_counter() - sent) * 1e6)
        if len(round_trips_us) == _RATE // 2:
            writer.write(m.encode_report(0, round_trips_us))
            round_trips_us.clear()
        await asyncio.sleep(began + (seq + 1) / _RATE - perf_counter())


async def _reply(reader: asyncio.StreamReader, awaited: Kind) -> bytes:
    """Return the next reply of this type, passing over a scene's messages, which only the dashboard needs."""
    while True:
        length, kind, _, _ = m.HEADER.unpack(await reader.readexactly(m.HEADER.size))
        payload = await reader.readexactly(length)
        if kind == Kind.ERROR:
            raise ConnectionError(json.loads(payload)["message"])
        if kind == awaited:
            return payload
