"""Checks an image built from this checkout. It needs buildah and root, so it is run by hand:

    IMAGE=handwire pytest tests/deploy/check_image.py

The image's own entry point, variables and user are run on a read-only mount of its files, with nothing
writable but /dev/shm, as `docker run --read-only` does. They share the host's network, on loopback.
"""

import json
import os
import re
import socket
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
import pytest

import handwire
from handwire.hand.kinematics import pose_points
from handwire.hand.rig_files import load_rig
from handwire.recordings.motion import read_glove
from handwire_loadtest.motion import read_landmarks
from tests.deploy.programs import eventually, output_of, program, running
from tests.deploy.traffic import Traffic
from tests.live_server import TcpPeer
from tests.shared_data import TRACKED, shared_file

CONFINE = """
set -e; root=$1; user=$2; cpuinfo=$3; shift 3
mount --bind "$root" "$root"
mount -t proc proc "$root/proc"
mount --bind "$cpuinfo" "$root/proc/cpuinfo"
mount -t tmpfs -o mode=755 tmpfs "$root/dev"
mknod -m 666 "$root/dev/null" c 1 3
mknod -m 666 "$root/dev/urandom" c 1 9
mkdir -m 1777 "$root/dev/shm"
mount -o remount,bind,ro "$root"
exec chroot --userspec="$user" "$root" env -i "$@"
"""

# numba then prints what it loads from its cache, and the bytecode of all that it compiles.
TRACING = ["NUMBA_DEBUG_CACHE=1", "NUMBA_DUMP_BYTECODE=1"]


class Image:
    def __init__(self, config, root, folder):
        self.config, self.root, self.folder = config, root, folder

    def confined(self, *command, user=None, cpuinfo="/proc/cpuinfo"):
        arguments = [self.root, user or self.config["User"], cpuinfo, *self.config["Env"], *command]
        return ["unshare", "--mount", "sh", "-c", CONFINE, "sh", *arguments]

    @contextmanager
    def serving(self, *flags, **options):
        """Yields the stream port once the image's health check passes, and expects a clean exit."""
        with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as two:
            port, http_port = one.getsockname()[1], two.getsockname()[1]
        variables = ["HANDWIRE_HOST=127.0.0.1", f"HANDWIRE_PORT={port}", f"HANDWIRE_HTTP_PORT={http_port}"]
        command = [*variables, *TRACING, *self.config["Entrypoint"], *self.config["Cmd"], *flags]
        # In a process namespace of its own, the check sees no other server of this machine.
        check = [
            "unshare",
            "--pid",
            "--fork",
            *self.confined(*variables, *self.config["Healthcheck"]["Test"][1:]),
        ]
        log, began = self.folder / "log", time.monotonic()
        assert subprocess.run(check, capture_output=True).returncode == 1
        with running(*self.confined(*command, **options), log=log) as self.process:
            eventually(lambda: "Handwire is ready" in log.read_text() or self.process.poll() is not None, 240)
            print(f"\nready in {time.monotonic() - began:.1f} s")
            assert self.process.poll() is None, log.read_text()
            output_of(*check)
            yield port
            self.process.terminate()
            assert self.process.wait(30) == 0
        assert "Traceback" not in log.read_text()

    def loaded_families(self):
        return set(re.findall(r"data loaded from '\S+/kernels/([\w-]+)/", (self.folder / "log").read_text()))


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    buildah, name = program("buildah"), os.environ.get("IMAGE", "handwire")
    config = json.loads(output_of(buildah, "inspect", "--type", "image", name))["Docker"]["config"]
    container = output_of(buildah, "from", "--pull-never", name).strip()
    try:
        yield Image(config, output_of(buildah, "mount", container).strip(), tmp_path_factory.mktemp("image"))
    finally:
        output_of(buildah, "rm", container)


def use_every_feature(port):
    peers = []

    def connect():
        peers.append(TcpPeer(socket.create_connection(("127.0.0.1", port), 60)))
        return peers[-1]

    Traffic(connect).burst()
    for peer in peers:
        peer.close()


def test_it_is_read_only_listens_everywhere_and_has_no_torch(image):
    assert "HANDWIRE_HOST=0.0.0.0" in image.config["Env"]
    assert not list(Path(image.root).glob("opt/handwire/lib/*/site-packages/torch*"))
    assert (
        "Read-only"
        in subprocess.run(image.confined("touch", "/tmp/x"), capture_output=True, text=True).stderr
    )


def test_it_serves_the_real_recordings_as_an_ordinary_user(image):
    with image.serving() as port, handwire.Client(f"tcp://127.0.0.1:{port}") as client:
        assert psutil.Process(image.process.pid).uids() == (10001, 10001, 10001)
        streams = [("glove", "weart-left", read_glove(shared_file("glove/recording_b.csv")).values)]
        for name in TRACKED:
            rig = "weart-left" if "_left_" in name else "weart-right"
            streams.append(("landmarks", rig, read_landmarks(shared_file(f"tracked/{name}.csv")).points))
        misses = []
        for kind, rig, frames in streams:
            served, local = getattr(client.open(rig), kind), getattr(handwire.Retargeter(rig=rig), kind)
            poses = [[solve(frame, 0.0).angles for frame in np.float32(frames)] for solve in (served, local)]
            points = pose_points(load_rig(rig), poses)
            misses.extend(1e3 * np.linalg.norm(points[0] - points[1], axis=-1).max(axis=-1))
        print(
            f"{len(misses)} frames, at most {max(misses):.2g} mm from the poses of this checkout's Python API"
        )
        assert max(misses) < 0.1


@pytest.mark.parametrize("family", ["x86-64-v3", "generic"])
def test_no_kernel_is_compiled_at_run_time(image, tmp_path, family):
    cpuinfo = tmp_path / "cpuinfo"
    text = Path("/proc/cpuinfo").read_text()
    if family == "x86-64-v3" and " avx2" not in text:
        pytest.skip("needs a processor with AVX2")
    cpuinfo.write_text(text.replace(" avx2", "") if family == "generic" else text)
    with image.serving(cpuinfo=cpuinfo) as port:
        use_every_feature(port)
    assert image.loaded_families() == {family}
    assert "RESUME(" not in (image.folder / "log").read_text()


def test_two_workers_run_as_any_user(image):
    with image.serving("--workers", "2", user="54321:0") as port:
        use_every_feature(port)
