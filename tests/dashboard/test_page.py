import re

import numpy as np
import pytest

from handwire.hand.kinematics import pose_points
from handwire.hand.motion import angle_motion
from handwire.hand.rig_files import load_rig
from handwire.skin.skin import skin_of
from handwire.wire.messages import Kind, encode, encode_frame
from tests.dashboard.browser import change, curl, dashboard, expect, picture, silhouette
from tests.deploy.programs import eventually
from tests.deploy.traffic import EVERY_SHAPE, Gripper
from tests.live_server import LiveServer
from tests.rigs import reframed
from tests.trackers import hand as tracked_hand

LATENCY = re.compile(r"^[\d.]+ (µs|ms|s)$")
GREEN, BLUE = 1, 2


def test_a_slider_moves_the_hand_and_the_figures(browser, server):
    with dashboard(browser, server) as page:
        expect(page.locator("#empty")).to_contain_text(f"tcp://127.0.0.1:{server.port}")
        expect(page.locator("#tile-frames strong")).to_have_text("0")
        expect(page.locator("#chart-frame .p99 dd")).to_have_text("–")
        assert server.metric("handwire_connections_accepted_total") == 0

        slider = page.get_by_role("slider", name="Index closure")
        slider.fill("0.01")
        eventually(lambda: 0 <= curl(page, "Index") < 60)
        open_hand = silhouette(page)
        assert 0.08 < open_hand.mean() < 0.4

        slider.fill("1")
        eventually(lambda: curl(page, "Index") > 180)
        assert curl(page, "Middle") < 60
        eventually(lambda: change(open_hand, silhouette(page)) > 0.05)

        expect(page.locator("#tile-frames strong")).not_to_have_text("0")
        expect(page.locator("tbody tr")).to_have_text([re.compile("Try it.*WebSocket.*neural")])
        for stage in ("frame", "queue", "solve", "round_trip"):
            expect(page.locator(f"#chart-{stage} dd")).to_have_text([LATENCY] * 3)
            expect(page.locator(f"#chart-{stage} .trace.p99").first).to_be_attached()
        assert server.metric("handwire_frames_total", transport="websocket") > 0

        page.get_by_role("button", name="Stop").click()
        expect(page.locator("#empty")).to_be_visible()
        eventually(lambda: server.metric("handwire_hands") == 0)


def test_a_notice_is_shown_in_full_while_it_applies(browser, server):
    with server.client() as client, dashboard(browser, server) as page:
        tracked = client.open(label="<b>webcam</b>")
        tracked.landmarks(tracked_hand("right")[0])
        expect(page.locator("#notices")).to_contain_text(
            "<b>webcam</b>: the landmarks are those of a right hand"
        )
        expect(page.locator("tbody td[data-tone=warn]")).to_have_text("mirrored")
        for points in tracked_hand("left"):
            tracked.landmarks(points)
        expect(page.locator("#notices")).to_be_hidden()
        expect(page.locator("tbody tr")).to_contain_text("mirrored")


def test_a_clients_hand_is_chosen_watched_orbited_and_let_go(browser, server):
    with server.client() as client, dashboard(browser, server) as page:
        flat, fist = client.open(label="flat"), client.open(label="fist", rig="weart-right")
        flat.glove([0, 0, 0, 0.442])
        fist.glove([1, 1, 1, 0.442])
        expect(page.locator("#watched")).to_have_text("flat")
        page.locator("tbody tr", has_text="fist").click()
        expect(page.locator("tr[aria-current=true]")).to_contain_text("fist")
        eventually(lambda: curl(page, "Middle") > 180)

        fist.glove([0, 0, 0, 0.442])
        eventually(lambda: curl(page, "Middle") < 60)
        front = silhouette(page)
        page.locator("#hand").drag_to(page.locator("#hand"), target_position={"x": 90, "y": 150})
        eventually(lambda: change(front, silhouette(page)) > 0.2)
        page.locator("#hand").dblclick()
        eventually(lambda: change(front, silhouette(page)) < 0.02)

        fist.glove([np.nan] * 4)
        expect(page.locator("#badges")).to_have_text("pose held")
        expect(page.locator("#tile-held p")).to_contain_text("· 1 in all")
        fist.close()
        expect(page.locator("#watched")).to_have_text("flat")


def test_any_rig_is_posed_as_the_server_poses_it(browser, server):
    rig, _ = reframed(load_rig("weart-right"), seed=4, size=0.8)
    angles = angle_motion(rig, [1.3])[0]
    script = """async ([source, angles]) => {
        const rig = new (await import("./dashboard/rig.js")).Rig(source);
        return rig.landmarks(rig.turns(angles));
    }"""
    with dashboard(browser, server) as page:
        drawn = page.evaluate(script, [rig.to_json(), angles.tolist()])
        np.testing.assert_allclose(drawn, pose_points(rig, angles), atol=1e-9)

        # The picture must depend on the hand alone, not on its axes or its size.
        pictures = []
        for label, variant in (("plain", "weart-right"), ("reframed", rig.to_json())):
            server.close_peers()
            eventually(lambda: server.metric("handwire_hands") == 0)
            server.connect().open(rig=variant, label=label)
            page.reload()  # so that no other hand has been drawn
            expect(page.locator("#watched")).to_have_text(label)
            pictures.append(silhouette(page))
        assert change(*pictures) < 0.03


def test_a_clients_text_stays_text_and_fits_a_phone(browser, server):
    label, name = "<img src=x><b>bold</b>" + "W" * 40, "<i>rig</i> & co"
    peer = server.connect()
    peer.open(label=label, rig=load_rig("weart-left").to_json() | {"name": name})
    peer.send(encode_frame(Kind.GLOVE, 0, 1, 0.0, [0.5] * 3))
    assert peer.error()["code"] == "bad_size"
    with dashboard(browser, server, width=360, height=740) as page:
        expect(page.locator("#watched")).to_have_text(label)
        expect(page.locator("tbody tr")).to_contain_text(label)
        expect(page.locator("tbody tr")).to_contain_text("TCP" + name)
        expect(page.locator("tbody :is(img, b, i), #watched *")).to_have_count(0)
        expect(page.locator("#tile-refused p")).to_contain_text("· 1 in all")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_long_table_grows_on_request_and_bones_are_drawn_without_webgl(browser, server):
    peer = server.connect()
    for hand in range(30):
        peer.open(hand)
    with dashboard(browser, server, webgl=False) as page:
        expect(page.locator("#hands-count")).to_have_text("25 of 30")
        page.get_by_role("button", name="Show more").click()
        expect(page.locator("tbody tr")).to_have_count(30)
        eventually(lambda: silhouette(page).mean() > 0.05)


def share_of(page, channel):
    """The share of the 3D view that is strongly red (0), green (1) or blue (2)."""
    pixels = picture(page)
    others = np.delete(pixels, channel, axis=-1).max(axis=-1)
    return np.mean((pixels[..., channel] > 0.5) & (pixels[..., channel] - others > 0.03))


def top_of_hand(page):
    """From 0, the top of the 3D view, to 1."""
    rows = (picture(page)[..., 0] > 0.65).any(axis=1)
    return rows.argmax() / len(rows)


@pytest.mark.parametrize(
    ("kind", "unit", "chart"), [("rigid", "mm past", "contact"), ("soft", "N", "soft_step")]
)
def test_a_scene_shows_its_objects_contacts_and_grip(browser, server, kind, unit, chart):
    peer = server.connect()
    peer.socket.settimeout(240)  # the scene's kernels may have to be compiled
    gripper = Gripper(peer, kind, EVERY_SHAPE)
    with dashboard(browser, server) as page:
        gripper.close_to(0.0, frames=2)
        expect(page.locator("#badges")).to_contain_text("7 objects")
        assert share_of(page, BLUE) > 0.02
        assert share_of(page, GREEN) < 0.001

        contacts = gripper.close_to(0.8)
        expect(page.locator("#badges")).to_contain_text(f"{len(contacts.contacts)} contactsgrasp")
        expect(page.locator(".finger", has_text="Index").locator("small")).to_have_text(
            re.compile(rf"\d {unit}$")
        )
        expect(page.locator(f"#chart-{chart}")).to_be_visible()
        eventually(lambda: share_of(page, GREEN) > 0.01)

        # A soft hand's angles close on through the ball, so only its own mesh can be seen to stop there.
        eventually(lambda: (curl(page, "Middle") > 200) == (kind == "soft"))
        held = top_of_hand(page)
        peer.send(encode(Kind.SCENE_END, 0), encode_frame(Kind.GLOVE, 0, 0, 9.0, [0.8, 0.8, 0.8, 0.7]))
        expect(page.locator("#badges")).to_be_empty()
        eventually(lambda: share_of(page, GREEN) < 0.001 and top_of_hand(page) > held + 0.03)


def test_a_mesh_is_drawn_from_its_triangles(browser, server):
    side = np.arange(30)
    vertices = [[0.002 * x, 0.001 * (x % 2), 0.002 * z] for x in side for z in side]
    corners = (30 * side[:-1, None] + side[:-1]).ravel()
    triangles = np.concatenate([corners[:, None] + [0, 1, 30], corners[:, None] + [1, 31, 30]])
    sheet = {"id": 1, "shape": "mesh", "position": [0, 0.3, 0], "vertices": vertices}
    peer = server.connect()
    peer.socket.settimeout(240)
    Gripper(peer, "rigid", [sheet | {"triangles": triangles.tolist()}]).close_to(0.0, frames=1)
    [hand] = server.json("/v1/stats?search=rigid")["hands"]
    scene = server.json(f"/v1/hands/{hand['id']}")["live"]["scene"]
    script = """async (scene) => {
        const { SceneItems } = await import("./dashboard/scene.js");
        let items;
        const drawn = () => items.around({}, scene, [0, 0, 0], [0, 0, 1])[1];
        await new Promise((loaded) => (items = new SceneItems(loaded)) && drawn());
        const { mesh, placements } = drawn();
        const corner = (k) => [...mesh.positions.slice(3 * k, 3 * k + 3)];
        return [[...mesh.indices].map(corner), placements[0].position];
    }"""
    with dashboard(browser, server, webgl=False) as page:
        drawn, position = page.evaluate(script, scene)
    assert scene["objects"][0]["mesh"]["parts"] > 1
    assert len(drawn) == 2 * triangles.size
    np.testing.assert_allclose(np.unique(np.round(drawn, 5), axis=0), np.unique(vertices, axis=0), atol=1e-6)
    np.testing.assert_allclose(position, sheet["position"], atol=1e-4)


def test_the_shader_poses_the_skin_as_contact_does(browser, server):
    rig = load_rig("weart-left")
    identity, angles = server.connect().open(rig=rig.name)["id"], angle_motion(rig, [1.3])[0]
    # The vertex shader runs as it is, and transform feedback captures what it computes.
    script = """async ([source, id, angles]) => {
        const load = (name) => import(`./dashboard/${name}.js`);
        const [{ Rig }, { Skin }, { Renderer }] = await Promise.all(["rig", "skin", "renderer"].map(load));
        const [rig, gl] = [new Rig(source), document.createElement("canvas").getContext("webgl2")];
        const [skin, turns, link] = [new Skin(rig, () => {}), rig.turns(angles), gl.linkProgram.bind(gl)];
        await skin.load(id);
        const posed = new Float32Array(skin.mesh.positions.length);
        gl.linkProgram = (program) => {
            gl.transformFeedbackVaryings(program, ["seenPosition"], gl.SEPARATE_ATTRIBS);
            link(program);
        };
        gl.drawElements = () => {
            gl.bindBufferBase(gl.TRANSFORM_FEEDBACK_BUFFER, 0, gl.createBuffer());
            gl.bufferData(gl.TRANSFORM_FEEDBACK_BUFFER, posed, gl.STREAM_READ);
            gl.beginTransformFeedback(gl.POINTS);
            gl.drawArrays(gl.POINTS, 0, posed.length / 3);
            gl.endTransformFeedback();
            gl.getBufferSubData(gl.TRANSFORM_FEEDBACK_BUFFER, 0, posed);
        };
        const axes = { right: [1, 0, 0], up: [0, 1, 0], forward: [0, 0, 1] };
        const camera = { eye: [0, 0, 0], ...axes, focal: 1, distance: 1 };
        const landmarks = rig.landmarks(turns);
        const item = { mesh: skin.mesh, placements: skin.placements(turns, landmarks), colour: [1, 1, 1, 1] };
        new Renderer(gl, () => {}).draw(camera, rig.bones(landmarks), [item]);
        return [...posed];
    }"""
    with dashboard(browser, server) as page:
        drawn = page.evaluate(script, [rig.to_json(), identity, angles.tolist()])
    np.testing.assert_allclose(np.reshape(drawn, (-1, 3)), skin_of(rig).posed(angles), atol=2e-5)


def test_a_token_unlocks_everything_and_an_outage_is_shown(browser):
    token = "sésame ✓"
    expected = ("401", "net::ERR_")
    with LiveServer("--token", token) as server, dashboard(browser, server, allowed=expected) as page:
        for attempt, refusal in (("wrong", "The server does not accept that token."), (token, None)):
            expect(page.locator("#board")).to_be_hidden()
            page.get_by_label("Token").fill(attempt)
            page.get_by_role("button", name="Unlock").click()
            if refusal:
                expect(page.locator("#gate-problem")).to_have_text(refusal)
        expect(page.locator("#state")).to_have_text("Ready")
        expect(page.locator("#board")).to_be_visible()

        page.reload()
        page.get_by_role("slider", name="Middle closure").fill("1")
        eventually(lambda: curl(page, "Middle") > 180)
        assert page.url == server.http_url + "/"

        server.kill()
        expect(page.locator("#state")).to_contain_text("Unreachable")
        expect(page.locator("#try-problem")).to_have_text("The server closed the stream.")
        with LiveServer("--token", token, "--http-port", server.http_port, "--demo"):
            expect(page.locator("#state")).to_have_text("Ready")
            expect(page.locator("#watched")).to_contain_text("demo")
