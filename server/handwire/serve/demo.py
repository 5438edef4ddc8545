"""--demo: a generated glove, a tracked hand and a grasp, sent to the server's own port like any client's."""

import logging
import ssl
import threading
import time
from collections.abc import Callable

import numpy as np

from handwire.client import Client
from handwire.errors import ServerError
from handwire.hand.motion import PERIOD, glove_motion, landmark_motion
from handwire.hand.pick_up import pick_up_motion, pick_up_objects
from handwire.hand.rig_files import DEFAULT_RIG, load_rig
from handwire.serve.logs import log
from handwire.serve.settings import Settings

_RATE = 60  # frames a second
_TIMES = np.arange(0, PERIOD, 1 / _RATE)

_SendFrame = Callable[[int], object]
"""Such a function sends the frame with this index in `_TIMES`."""


def _open_glove(client: Client) -> _SendFrame:
    hand = client.open(solver="auto", label="demo glove")
    values = glove_motion(_TIMES, len(hand.inputs))
    return lambda frame: hand.glove(values[frame])


def _open_landmarks(client: Client) -> _SendFrame:
    hand = client.open(DEFAULT_RIG, solver="auto", label="demo landmarks")
    points = landmark_motion(load_rig(), _TIMES)
    return lambda frame: hand.landmarks(points[frame])


def _open_grasp(client: Client) -> _SendFrame:
    hand = client.open(DEFAULT_RIG, solver="auto", label="demo grasp")
    points, (ball, table) = pick_up_motion(load_rig(), _TIMES), pick_up_objects(load_rig())
    scene = hand.open_scene({"objects": [ball, table]})

    def send(frame: int) -> None:
        if frame < _RATE // 2:  # no engine puts the ball back, and it would drift with each pick-up
            scene.move(ball["id"], ball["position"])
        hand.landmarks(points[frame])

    return send


def start_demo(settings: Settings, url: str, is_over: Callable[[], bool]) -> None:
    """Stream each of the three hands from a thread of its own, until `is_over` says so."""
    tls = None
    if settings.tls_cert:  # the certificate is our own, and need not name this address
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        tls.load_verify_locations(settings.tls_cert)
        tls.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
        tls.check_hostname = False

    def keep_streaming(open_hand: Callable[[Client], _SendFrame]) -> None:
        while not is_over():
            try:
                with Client(url, token=settings.token, tls=tls) as client:
                    send, began = open_hand(client), time.perf_counter()
                    while not is_over():
                        send((frame := round((time.perf_counter() - began) * _RATE)) % len(_TIMES))
                        time.sleep(max(began + (frame + 1) / _RATE - time.perf_counter(), 0.0))
            except ServerError as error:
                log(logging.WARNING, "demo interrupted", reason=str(error))
                time.sleep(1.0)

    for open_hand in (_open_glove, _open_landmarks, _open_grasp):
        threading.Thread(target=keep_streaming, args=[open_hand], name="demo", daemon=True).start()
