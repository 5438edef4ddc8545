"""Twenty ordinary hands beside a soft one that is being built, then running, on the server's one core."""

import os
import socket
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
import typer

from handwire.hand.kinematics import pose_points
from handwire.hand.rig_files import load_rig
from handwire.rigid.warm import compile_kernels
from handwire.softhand.build.layers import QUALITIES
from handwire.softhand.warm import warm_up
from handwire.wire.messages import MAGIC, Kind, MessageReader, encode_frame, encode_json
from handwire_loadtest.benchmarks.contact.soft_contact import grasped_objects, in_the_palm
from handwire_loadtest.benchmarks.contact.soft_scenes import RATE, curled
from handwire_loadtest.benchmarks.harness import JsonOption, command, cores, pinned, save_json
from handwire_loadtest.benchmarks.soft_messages import decode_frame
from handwire_loadtest.generator import run_load
from handwire_loadtest.own_server import own_server
from handwire_loadtest.plan import Input, Load, LoadError, Target
from handwire_loadtest.report import print_table

_HANDS, _LONGEST_WAIT = 20, 180.0
_CLIENT = f"from {__spec__.name} import squeeze; import sys; squeeze(*sys.argv[1:])"


def squeeze(port: str, quality: str, seconds: str) -> None:
    """The soft client. It opens its scene on a line of input, and prints a line once that runs."""
    rig = load_rig("weart-right")
    closures = 0.65 - 0.35 * np.cos(np.linspace(0.0, 2.0 * np.pi, 90, endpoint=False))
    frames = pose_points(rig, curled(rig, closures[:, None]))
    box = {"id": 1, **in_the_palm(rig, grasped_objects()["box"])}
    print(flush=True)
    sys.stdin.readline()
    with socket.create_connection(("127.0.0.1", int(port)), 30.0) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        scene = encode_json(
            Kind.SCENE, 0, {"format": 1, "hand": "soft", "quality": quality, "objects": [box]}
        )
        connection.sendall(MAGIC + encode_json(Kind.OPEN, 0, {"protocol": 1, "rig": rig.name}) + scene)
        reader, touching, started = MessageReader(), [], time.perf_counter()
        seq, first, last = 0, 0, int(_LONGEST_WAIT * RATE)
        while (seq := seq + 1) < last:
            time.sleep(max(0.0, started + seq / RATE - time.perf_counter()))
            connection.sendall(
                encode_frame(Kind.LANDMARKS, 0, seq, seq / RATE, frames[seq % len(frames)].ravel())
            )
            for message in reader.feed(connection.recv(1 << 20)):
                if message.kind == Kind.ERROR:
                    raise LoadError(message.payload.decode())
                if message.kind == Kind.SOFT_FRAME:
                    touching.append(decode_frame(message.payload).forces.any())
            if touching and not first:
                first, last = seq, seq + int(float(seconds) * RATE)
                print(flush=True)
    print(first / RATE, len(touching) / float(seconds), 100 * np.mean(touching))


def _measure(target: Target, quality: str, load: Load) -> list[Any]:
    def p99(load: Load) -> float:
        return run_load(target, load).to_json()["latency_us"]["p99"]

    arguments = [sys.executable, "-c", _CLIENT, str(target.port), quality, str(load.seconds + 2.0)]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as client:
        assert client.stdin and client.stdout
        client.stdout.readline()
        alone, building = p99(load), []
        client.stdin.write(b"\n")
        waiting = threading.Thread(target=client.stdout.readline, daemon=True)
        waiting.start()
        while waiting.is_alive():
            building.append(p99(replace(load, seconds=1.0, warm_up=0.0)))
        running, figures = p99(load), client.communicate(timeout=60.0)[0].split()
    if client.returncode or not figures:
        raise LoadError("the soft hand never ran")
    return [quality, alone, max(building), running, *map(float, figures)]


def main(
    seconds: Annotated[float, typer.Option(min=2, max=60, help="Length of each phase.")] = 6.0,
    json: JsonOption = None,
) -> None:
    compile_kernels()
    warm_up()
    load, (client_core, server_core), rows = Load(_HANDS, seconds=seconds, input=Input.LANDMARKS), cores(), []
    for quality in QUALITIES:
        with tempfile.TemporaryDirectory() as empty:
            os.environ["XDG_CACHE_HOME"] = os.environ["LOCALAPPDATA"] = (
                empty  # so the layers have to be built
            )
            with pinned(server_core), own_server() as server, pinned(client_core):
                rows.append(_measure(server.target, quality, load))
    phases = [f"p99 µs, {phase}" for phase in ("alone", "worst second of building", "running")]
    columns = ["soft hand", *phases, "ready after s", "its steps a second", "% in contact"]
    print_table(f"{_HANDS} other hands at 90 Hz", columns, rows)
    if json:
        save_json(json, "soft_neighbours", {"rows": [dict(zip(columns, row, strict=True)) for row in rows]})


if __name__ == "__main__":
    command(main)
