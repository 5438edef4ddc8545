"""The dashboard in a real Chromium."""

import io
from contextlib import contextmanager

import numpy as np
import pytest
from matplotlib.image import imread

from tests.deploy.programs import program

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=30_000)

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
_NO_WEBGL = """
    const original = HTMLCanvasElement.prototype.getContext;
    HTMLCanvasElement.prototype.getContext = function (kind) {
        return kind === "2d" ? original.call(this, kind) : null;
    };"""


@contextmanager
def chromium(*flags):
    path = program("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=path, args=[*_QUIET, *flags])
        yield browser
        browser.close()


@contextmanager
def dashboard(browser, server, *, width=1280, height=900, webgl=True, allowed=()):
    """A page. A console error without an `allowed` word fails the test, as does a request elsewhere."""
    page = browser.new_page(viewport={"width": width, "height": height})
    problems, requests = [], []
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    if not webgl:
        page.add_init_script(_NO_WEBGL)
    try:
        page.goto(server.http_url)
        yield page
    finally:
        page.close()
    assert [text for text in problems if not any(word in text for word in allowed)] == []
    assert [url for url in requests if not url.removeprefix("blob:").startswith(server.http_url)] == []


def picture(page):
    """The 3D view's pixels: (height, width, 3), 0 to 1."""
    expect(page.locator("#hint")).to_contain_text("Drag")  # once the skin has come
    return imread(io.BytesIO(page.locator("#stage").screenshot()))[..., :3]


def silhouette(page):
    """Where the hand is: it is light, on a dark ground."""
    return picture(page).min(axis=-1) > 0.35


def change(before, after):
    """The share of two silhouettes that is in only one of them."""
    return np.sum(before ^ after) / np.sum(before | after)


def curl(page, finger):
    text = page.locator(".finger", has_text=finger).locator("b").text_content()
    return int(text.removesuffix("°") or -1)
