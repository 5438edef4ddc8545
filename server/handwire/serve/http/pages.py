"""The routes of the pages: the dashboard, the capture page that publishes hands as feeds, and /docs."""

import json
from pathlib import Path

from fastapi import FastAPI, HTTPException, Response
from fastapi.responses import FileResponse

from handwire.serve.http import mediapipe
from handwire.serve.http.api_page import render_api_page

HEADERS = {"Cache-Control": "no-cache", "X-Content-Type-Options": "nosniff"}
# Not `mimetypes`: on Windows it asks the registry, which often calls scripts plain text.
_MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}

_DASHBOARD_POLICY = "default-src 'self'; img-src 'self' data:; connect-src 'self' ws: wss:"
_DOCS_POLICY = "default-src 'self'; style-src 'unsafe-inline'"
# MediaPipe runs from blobs, which the page makes of the files that passed their integrity check.
_CAPTURE_POLICY = (
    "default-src 'self'; script-src 'self' blob: 'wasm-unsafe-eval'; form-action 'none'; "
    "frame-ancestors 'none'; connect-src 'self' blob:"
)


def _headers(policy: str) -> dict[str, str]:
    return {**HEADERS, "Content-Security-Policy": policy}


def _add_folder(app: FastAPI, folder: str, index_path: str, policy: str, description: str) -> None:
    """Serve the files of a folder beside this module under its name, and its index.html at `index_path`."""
    # A request's name is looked up in the listing, so that it is never used as a path.
    files = {file.name: file for file in Path(__file__).with_name(folder).iterdir()}

    @app.get(f"/{folder}/{{name}}", include_in_schema=False)
    async def page_file(name: str) -> Response:
        if (file := files.get(name)) is None or file.suffix not in _MEDIA_TYPES:
            raise HTTPException(404)
        return Response(file.read_bytes(), 200, _headers(policy), _MEDIA_TYPES[file.suffix])

    @app.get(index_path, name=folder, description=description)
    async def index() -> Response:
        return await page_file("index.html")


def add_pages(app: FastAPI, mediapipe_folder: Path | None) -> None:
    """Add the three pages. Without a `mediapipe_folder`, the capture page takes MediaPipe from the CDN."""
    cdn = "" if mediapipe_folder else mediapipe.CDN
    policy = f"{_CAPTURE_POLICY} {cdn}".strip()

    @app.get("/docs", include_in_schema=False)
    async def docs() -> Response:
        return Response(render_api_page(app.openapi()), 200, _headers(_DOCS_POLICY), "text/html")

    @app.get("/capture/mediapipe.json", include_in_schema=False)
    async def mediapipe_release() -> Response:
        release = {"address": cdn or "capture/mediapipe/", "integrity": mediapipe.INTEGRITY}
        return Response(json.dumps(release), 200, _headers(policy), "application/json")

    @app.get("/capture/mediapipe/{name}", include_in_schema=False)
    async def mediapipe_file(name: str) -> Response:
        if not (mediapipe_folder and name in mediapipe.INTEGRITY and (mediapipe_folder / name).is_file()):
            raise HTTPException(404)
        return FileResponse(mediapipe_folder / name, 200, _headers(policy), "application/octet-stream")

    _add_folder(app, "dashboard", "/", _DASHBOARD_POLICY, "The dashboard.")
    _add_folder(
        app, "capture", "/capture", policy, "A page that publishes the hands that a webcam or a headset sees."
    )
