"""The README and the how-to pages, run in order in a folder of samples.

A command gets further flags only to keep it short and on free loopback ports.
"""

import contextlib
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import handwire
from handwire.cli.main import main
from handwire.samples import write_samples
from handwire_loadtest import cli as loadtest
from handwire_loadtest import generator
from tests.live_server import PATIENCE, LiveServer

ROOT = Path(__file__).resolve().parents[1]
REFERENCE = {"protocol", "scene-protocol", "formats", "http", "performance", "development"}
HOW_TO = [page for page in sorted((ROOT / "docs").glob("*.md")) if page.stem not in REFERENCE]
# Training comes early, because later pages use its model.
PAGES = sorted([ROOT / "README.md", *HOW_TO], key=lambda page: page.stem != "training")
BLOCK = re.compile(r"(<!-- needs .*-->\n)?```(\w*)\n((?s:.*?))```|\n\n((?:    \S.*\n(?:    .*\n)*))")
NOT_RUN = re.compile(
    r"pip |python run\.py "  # set-up, which has brought us here
    r"|docker |kubectl |adb |npm |A_HOST="  # other programs; tests/deploy runs HAProxy
    r"|handwire feed (?!file)"  # devices; tests/feeds has stand-ins for them
    r"|.*--allow-remote"  # another machine
    r"|Read "  # a command's output
)


def steps_of(page):
    for needs, language, fenced, indented in BLOCK.findall(page.read_text("utf-8")):
        if language == "python" and not needs:
            yield "python", fenced
        elif language in ("sh", "") and not needs and not NOT_RUN.match(indented.strip()[:5]):
            lines = (fenced or indented).replace("\\\n", "").strip().splitlines()
            yield from (("sh", line) for line in map(str.strip, lines) if line and not NOT_RUN.match(line))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_samples(folder := tmp_path_factory.mktemp("manual"))
    return folder


@pytest.fixture
def server(shared_server):
    return shared_server


def run_command(line, server, monkeypatch):
    program, *arguments = shlex.split(line, comments=True)
    if program == "openssl":
        if not shutil.which(program):
            pytest.skip("openssl is not installed")
        return subprocess.run([program, *arguments], check=True, capture_output=True)
    if arguments[0] == "serve" and program == "handwire":
        with LiveServer(*arguments[1:], "--host", "127.0.0.1", "--drain-seconds", 0):
            return None
    if program == "handwire-loadtest":
        monkeypatch.setattr(generator, "_DRAIN_SECONDS", PATIENCE)
        arguments += ["--port", server.port, "--http-port", server.http_port, "--budget-ms", 60_000]
        arguments += ["--hands", 2, "--max-hands", 2, "--rate", 4, "--seconds", 0.3]
    elif arguments[0] == "train":
        arguments += ["--epochs", 2]
    elif arguments[0] == "feed":
        arguments += ["--server", server.tcp_url]
    monkeypatch.setattr(sys, "argv", [program, *map(str, arguments)])
    with pytest.raises(SystemExit) as exit_:
        {"handwire": main, "handwire-loadtest": loadtest.main}[program]()
    assert not exit_.value.code, line


@pytest.mark.parametrize("page", [page for page in PAGES if any(steps_of(page))], ids=lambda page: page.stem)
def test_a_page_runs_as_written(page, folder, server, monkeypatch):
    monkeypatch.setattr(handwire.Client.__init__, "__defaults__", (server.tcp_url,))
    monkeypatch.setitem(handwire.Client.__init__.__kwdefaults__, "timeout", PATIENCE)
    names = {}
    with contextlib.chdir(folder):
        for language, text in steps_of(page):
            if language == "python":
                exec(text.replace("65432", str(server.port)), names)
            else:
                run_command(text, server, monkeypatch)


def test_the_pages_have_steps_to_run():
    assert sum(1 for page in PAGES for _ in steps_of(page)) > 25
