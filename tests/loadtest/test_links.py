"""The model of a network link."""

import math

import numpy as np
import pytest

from handwire_loadtest.links import LINKS, Link, Route
from handwire_loadtest.plan import Load, LoadError, parse_link

FRAMES = np.arange(0.0, 60.0, 1 / 72)


def arrivals(direction, times=FRAMES):
    return np.array([direction.arrival(time) for time in times])


@pytest.mark.parametrize(("name", "least", "mean"), [("loopback", 0, 0), ("good", 4, 6), ("busy", 8, 16)])
def test_a_lone_write_takes_the_delay_and_the_jitter(name, least, mean):
    times = np.arange(4000.0)
    taken_ms = 1e3 * (arrivals(Route(LINKS[name]).to_server, times) - times)
    assert taken_ms.min() == pytest.approx(least, abs=0.05)
    assert taken_ms.mean() == pytest.approx(mean, rel=0.03)


def test_bytes_keep_their_order_and_a_seed_gives_the_same_times():
    first, again, other = (arrivals(Route(LINKS["stalling"], seed).to_server) for seed in (1, 1, 2))
    assert (np.diff(first) >= 0).all()
    assert (first == again).all()
    assert (first != other).any()


def test_both_directions_stall_together_about_once_a_second():
    route = Route(Link(stall_ms=LINKS["stalling"].stall_ms), seed=3)
    times = np.arange(0.0, 20.0, 0.002)
    waits = arrivals(route.to_server, times) - times
    assert (waits == arrivals(route.to_client, times) - times).all()
    lengths = waits[1:][np.diff(waits) > 0.05]
    assert len(lengths) == 20
    assert 0.098 <= lengths.min() < 0.15 < 0.25 < lengths.max() <= 0.3


def test_a_link_stalls_and_dies_when_it_is_told_to():
    route = Route(Link(delay_ms=250), stalls=[(1.0, 2.0), (1.5, 3.0), (5.0, math.inf)])
    assert list(arrivals(route.to_client, [0.5, 1.0, 4.0, 5.0])) == [0.75, 3.0, 4.25, math.inf]
    assert Route(LINKS["dead"]).to_server.arrival(0.0) == math.inf


def test_users_give_a_name_or_their_own_numbers():
    assert parse_link("stalling") == parse_link("Busy, stall=300-100 ms") == LINKS["stalling"]
    assert parse_link("delay=20,jitter=2.5,stall=1500,every=5000") == Link(20, 2.5, (1500, 1500), 5000)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "give one of"),
        ("wifi", "cannot read 'wifi'"),
        ("delay=1,5", "cannot read '5'"),
        ("delay=-1", "from 0 to 5,000 ms"),
        ("jitter=nan", "from 0 to 1,000 ms"),
        ("stall=1000", "every="),
    ],
)
def test_a_mistaken_link_is_named(text, message):
    with pytest.raises(LoadError, match=message):
        Load(link=text)
