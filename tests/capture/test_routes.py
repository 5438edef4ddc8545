"""Where the page gets MediaPipe. The CDN is only ever named here."""

import re
import shutil

import pytest
from fastapi import FastAPI
from fastapi.testclient import TestClient

from handwire.errors import HandwireError
from handwire.serve.http.mediapipe import INTEGRITY, check_folder
from handwire.serve.http.pages import add_pages
from tests.processes import run_handwire

CDN = "https://cdn.jsdelivr.net/npm/@mediapipe/hands@0.4.1675469240/"


def routes(folder):
    add_pages(app := FastAPI(), folder)
    return TestClient(app)


def hosts_allowed(client):
    return re.findall(
        r"\S*//[^\s;]*|\*|\b(?:https?|wss?):", client.get("/capture").headers["content-security-policy"]
    )


def test_without_a_folder_the_page_may_reach_one_release_on_the_cdn():
    client = routes(None)
    assert client.get("/capture/mediapipe.json").json() == {"address": CDN, "integrity": INTEGRITY}
    assert hosts_allowed(client) == [CDN]
    assert client.get("/capture/mediapipe/hands.js").status_code == 404


def test_with_a_folder_only_the_pinned_files_are_served_and_no_other_host_is_allowed(mediapipe):
    client = routes(mediapipe)
    assert hosts_allowed(client) == []
    assert client.get("/capture/mediapipe/hands.js").content == (mediapipe / "hands.js").read_bytes()
    outside = "mediapipe/..%2Fhands%2Fhands.js", "..%2Fdashboard%2Fmain.js"
    for path in ("mediapipe/package.json", *outside, "none.js"):
        assert client.get(f"/capture/{path}").status_code == 404


def test_a_wrong_folder_is_refused_with_the_remedy(mediapipe, tmp_path):
    done = run_handwire("serve", "--port=0", "--http-port=0", "--mediapipe", tmp_path)
    assert done.returncode != 0
    assert re.search(r"cannot read .*hands\.js; run `npm install @mediapipe/hands@", done.stderr)

    check_folder(copy := shutil.copytree(mediapipe, tmp_path / "mön dossier"))
    (copy / "hand_landmark_full.tflite").write_bytes(b"another model")
    with pytest.raises(HandwireError, match=r"hand_landmark_full\.tflite is damaged, or of another version"):
        check_folder(copy)


def test_the_greeting_says_how_a_headset_reaches_the_page(server):
    port = server.http_port
    assert f"{server.http_url}/capture" in server.greeting()
    assert (
        f"`adb reverse tcp:{port} tcp:{port}` and open http://localhost:{port}/capture" in server.greeting()
    )
