"""What clients can make the server hold, and what one address can take."""

import contextlib
import socket
import sys

import pytest

from handwire.errors import ServerError
from handwire.serve.addresses import AddressLimits, Use
from handwire.serve.memory import MEGABYTE, Budget, Reservation
from handwire.serve.metrics.counters import ROW_BYTES, Counters
from handwire.serve.settings import Settings
from handwire.wire.messages import Kind, encode, encode_json
from tests.live_server import LiveServer, wait_for
from tests.serve.helpers import glove, large_message, pose_of, settle

METRICS = b"GET /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n"


@pytest.fixture(scope="module")
def small_server():
    limits = ("--max-memory", 12, "--max-connections-per-address", 4, "--max-hands-per-address", 3)
    with LiveServer(*limits) as server:
        yield server
        assert "Traceback" not in server.log(), server.log()


@pytest.fixture
def server(small_server):
    yield small_server
    small_server.close_peers()
    wait_for(lambda: small_server.metric("handwire_connections") == reserved(small_server) == 0)


def reserved(server):
    return server.metric("handwire_reserved_bytes") / MEGABYTE


def begin_message(server, transport, megabytes):
    """Returns the peer, and the bytes that it has yet to send."""
    peer, data = server.connect(transport), large_message(transport, megabytes)
    peer.open()
    peer.socket.sendall(data[:100])
    return peer, data[100:]


def test_a_message_is_refused_before_it_comes_if_there_is_no_room(server, transport):
    first, rest = begin_message(server, transport, 7)
    wait_for(lambda: reserved(server) >= 7)
    second, _ = begin_message(server, transport, 7)
    error = second.error()
    assert (error["code"], error["fatal"], "--max-memory" in error["message"]) == ("no_memory", True, True)
    first.socket.sendall(rest)
    assert first.error()["code"] == "bad_size"  # it came whole
    wait_for(lambda: reserved(server) == 0)
    first.send(glove(3))
    assert pose_of(first).seq == 3


@pytest.mark.skipif(sys.platform != "linux", reason="the metric is Linux's")
def test_a_message_that_was_given_up_leaves_no_memory_behind(server, transport):
    sizes = []
    for _ in range(8):
        peer, rest = begin_message(server, transport, 7)
        peer.socket.sendall(rest[:-1])
        peer.socket.shutdown(socket.SHUT_RDWR)
        wait_for(lambda: server.metric("handwire_connections") == reserved(server) == 0)
        sizes.append(server.metric("handwire_resident_memory_bytes"))
    assert max(sizes) - sizes[0] < 14 * MEGABYTE


def answers_to(server, requests):
    connection, data = server.socket(server.http_port), bytearray()
    connection.sendall(requests)
    with contextlib.suppress(ConnectionError):
        while chunk := connection.recv(2**20):
            data += chunk
    return data.count(b"HTTP/1.1 200")


def test_pipelined_requests_are_answered_up_to_a_bound(server):
    request, last = METRICS.replace(b"metrics", b"healthz"), b"GET /healthz HTTP/1.0\r\n\r\n"
    assert answers_to(server, request * 99 + last) == 100
    assert 100 < answers_to(server, request * 1200 + last) < 160


def test_pipelined_requests_count_against_the_budget(server):
    before = server.metric("handwire_errors_total", code="no_memory")
    for _ in range(30):  # more than the budget, and their answers are never read
        server.socket(server.http_port).sendall(METRICS * 120)
    wait_for(lambda: server.metric("handwire_errors_total", code="no_memory") > before)
    assert server.get("/healthz")[0] == 200


def connect_from(server, address):
    connection = socket.create_connection(("127.0.0.1", server.port), 30, (address, 0))
    return contextlib.closing(connection)


@pytest.mark.skipif(sys.platform == "darwin", reason="its loopback has one address")
def test_one_address_cannot_take_every_connection(server):
    for peer in [server.connect(transport) for transport in ("tcp", "websocket") * 2]:
        settle(peer)
    error = server.connect().error()
    assert (error["code"], "--max-connections-per-address" in error["message"]) == (
        "too_many_connections",
        True,
    )
    with connect_from(server, "127.0.0.2") as other, other.makefile("rb") as replies:
        other.sendall(bytes(16))
        assert len(replies.read(180)) == 180


def test_one_address_cannot_take_every_hand(server):
    first, second = server.connect(), server.connect("websocket")
    first.open(0), first.open(1), second.open(0)
    second.send(encode_json(Kind.OPEN, 1, {"protocol": 1}))
    error = second.error()
    assert (error["code"], "--max-hands-per-address" in error["message"]) == ("too_many_hands", True)
    second.open(0)  # opening a hand afresh takes no further one
    first.send(encode(Kind.CLOSE, 1))
    settle(first)
    second.open(1)


def test_one_address_cannot_take_every_http_socket(server):
    sockets = [server.socket(server.http_port) for _ in range(4 + 32 + 1)]
    assert b"503" in sockets[-1].recv(200)


def test_workers_share_the_limits_and_a_dead_one_frees_its_part():
    block = bytearray(2 * ROW_BYTES)
    counters = [Counters(block, row) for row in range(2)]
    first, second = (AddressLimits(Settings(max_hands_per_address=1), each) for each in counters)
    memory = [Reservation(Budget(8, each), "busy") for each in counters]
    memory[0].resize(5 * MEGABYTE)
    for taken, same, other in (
        ("2001:db8::1", "2001:db8::2", "2001:db8:0:1::1"),
        ("127.0.0.5", "::ffff:127.0.0.5", "::1"),
    ):
        first.take(taken, Use.HANDS)
        second.take(other, Use.HANDS)
        with pytest.raises(ServerError, match="limit of 1 hands"):
            second.take(same, Use.HANDS)
    with pytest.raises(ServerError, match="--max-memory"):
        memory[1].resize(5 * MEGABYTE)
    counters[1].clear_gauges(0)
    second.take("127.0.0.5", Use.HANDS)
    memory[1].resize(5 * MEGABYTE)
    assert counters[0].total("reserved_bytes") == 5 * MEGABYTE


def test_large_holders_leave_room_for_small_ones():
    budget = Budget(8, Counters(bytearray(ROW_BYTES), 0))
    Reservation(budget, "busy").resize(7 * MEGABYTE)
    with pytest.raises(ServerError):
        Reservation(budget, "busy").resize(MEGABYTE)
    for _ in range(4):
        Reservation(budget, "busy").resize(MEGABYTE // 4)
    Reservation(budget, "busy").resize(4096)
    with pytest.raises(ServerError):
        Reservation(budget, "busy").resize(MEGABYTE // 4)
