"""Starting with no kernels cached, and signals that come before the server is ready."""

import json
import os
import signal

import psutil
import pytest

from handwire.hand.joints import fit_finger
from handwire.kernels.compiling import writable_cache
from tests.live_server import LiveServer, has_ended, wait_for
from tests.signals import posix_only, send_signal


def descendants_of(server):
    return psutil.Process(server.process.pid).children(recursive=True)


def cold_server(folder, *flags):
    return LiveServer(*flags, env={"NUMBA_CACHE_DIR": str(folder)}, wait=False)


def can_read_rigs(cache):
    """Whether the cache holds a kernel that every rig needs, which is compiled some seconds into a start."""
    return any(cache.rglob(f"*.{fit_finger.__name__}-*.nbi"))


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_ends_a_first_start_at_once(tmp_path, workers):
    with cold_server(tmp_path, "--workers", workers) as server:
        wait_for(lambda: any(tmp_path.rglob("*.nbi")), 120)
        compilers = descendants_of(server)
        assert compilers
        send_signal(server.process, "SIGINT")
        assert server.process.wait(120) == 0
        wait_for(lambda: all(map(has_ended, compilers)))
        assert "Traceback" not in server.log()
    assert not can_read_rigs(tmp_path), "it went on until the rig's kernels were compiled"


def test_a_first_start_shows_its_progress_and_compiles_side_by_side(tmp_path):
    with cold_server(tmp_path, "--port", 0, "--http-port", port := LiveServer.free_port()) as server:
        server.http_port = port
        wait_for(lambda: "compiling the solvers" in server.log(), 120)
        wait_for(lambda: len(descendants_of(server)) >= min(psutil.cpu_count(), 2))
        server.patience = 240  # HTTP answers once rigs can be read
        status, body = server.get("/readyz")
        assert can_read_rigs(tmp_path)
        assert (status, json.loads(body)["status"]) == (503, "starting")
        assert 0 < json.loads(body)["compiling"]["solver"] < 1
        assert server.json("/v1/stats")["compiling"].keys() == {"solver"}
        assert server.stop() == 0


def test_scene_kernels_are_compiled_once_the_server_is_ready():
    (writable_cache() / "scene-kernels").unlink(missing_ok=True)
    with LiveServer("--precompile", fresh=True) as server:
        wait_for(lambda: "compiling the rigid hand" in server.log(), 120)
        compilers = wait_for(lambda: descendants_of(server))
        assert server.get("/readyz")[0] == 200
        assert server.stop() == 0
    wait_for(lambda: all(map(has_ended, compilers)))


@posix_only
@pytest.mark.parametrize("workers", [1, 2])
def test_sighup_at_any_moment_of_the_start_is_harmless(workers):
    with LiveServer("--workers", workers, wait=False, process_group=0) as server:
        wait_for(lambda: psutil.Process(server.process.pid).net_connections())

        def ready_in_spite_of_it():
            assert server.process.poll() is None, server.log()
            os.killpg(server.process.pid, signal.SIGHUP)
            return "Next:" in server.greeting()

        wait_for(ready_in_spite_of_it, 240)
        server.await_ready()
        assert server.json("/readyz") == {"status": "ready", "compiling": {}}
        assert server.metric("handwire_worker_restarts_total") == 0
