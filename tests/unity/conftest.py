import pytest

from tests.unity.mono import Mono


@pytest.fixture
def unity(tmp_path):
    with Mono() as mono:
        mono.Application.persistentDataPath = tmp_path
        yield mono


@pytest.fixture
def frame_clock(unity):
    """For tests of components. Time passes only in frames, so a reconnection needs frames too."""
    unity.Frames.DriveClock()


@pytest.fixture
def server(shared_server):
    return shared_server
