"""The page at /docs. FastAPI's own loads its scripts from the internet, and is blank in a lab without it."""

from html import escape
from typing import Any

_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Handwire API</title>
<style>
body {{ font: 16px/1.5 system-ui, sans-serif; max-width: 56rem; margin: 2rem auto; padding: 0 1rem; }}
table {{ border-collapse: collapse; width: 100%; }}
td, th {{ border-top: 1px solid #8884; padding: .5rem 1rem .5rem 0; text-align: left; vertical-align: top; }}
td:first-child {{ white-space: nowrap; }}
</style>
<h1>Handwire {version}</h1>
<p><a href="./">Dashboard</a> · <a href="openapi.json">OpenAPI schema</a></p>
<h2>HTTP</h2>
<p>On a server with a token, the routes under <code>/v1</code> need
<code>Authorization: Bearer TOKEN</code>.</p>
<table><tr><th>Route<th>Meaning{routes}</table>
<h2>Stream</h2>
<p>Open a WebSocket at <code>/v1/stream</code>, or send <code>HWIR</code> to the TCP port. A message is
<code>u32 payload length, u8 type, u8 hand, u16 zero</code>, then its payload, all little-endian.
<code>docs/protocol.md</code> in the source has the whole protocol.</p>
<table><tr><th>Send<th>Payload<th>Reply
<tr><td>0x01 OPEN<td>JSON: protocol (1); optional rig, model, solver, smoothing, token, label, tracker,
aspect, notices, velocity_limits, publish, feed, interpolate<td>0x81 OPENED
<tr><td>0x02 GLOVE<td>u32 seq, f64 time, an f32 for each input of the model<td>0x82 POSE
<tr><td>0x03 LANDMARKS<td>u32 seq, f64 time, 63 f32, or 3 for each point of its tracker<td>0x82 POSE
<tr><td>0x04 TIPS<td>u32 seq, f64 time, 15 f32<td>0x82 POSE
<tr><td>0x05 CLOSE<td>none<td>none
<tr><td>0x06 PING<td>up to 64 bytes<td>0x86 PONG
<tr><td>0x07 REPORT<td>1 to 256 f32: round trips in microseconds<td>none
<tr><td>0x08 POLL<td>u32 seq, f64 time; for a hand that reads a feed<td>0x82 POSE
</table>
<p>A rig's POSE has 240 bytes; its 45 angles are the f32 from offset 60.
A refusal is 0xFF ERROR, with JSON.</p>
</html>
"""


def render_api_page(schema: dict[str, Any]) -> str:
    """Return the page's HTML, with a row for each route of an OpenAPI schema."""
    rows = []
    for path, operations in schema["paths"].items():
        for method, operation in operations.items():
            options = "".join(
                f"<br><code>?{escape(option['name'])}=</code> {escape(option.get('description', ''))}"
                for option in operation.get("parameters", [])
                if option["in"] == "query"
            )
            meaning = escape(operation.get("description", ""))
            rows.append(f"\n<tr><td><code>{method.upper()} {escape(path)}</code><td>{meaning}{options}")
    return _PAGE.format(version=escape(schema["info"]["version"]), routes="".join(rows))
