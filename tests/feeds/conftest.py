import pytest

from tests.live_server import LiveServer


@pytest.fixture(scope="session")
def server():
    with LiveServer() as server:
        yield server
        assert "Traceback" not in server.log()


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    """Feeds report and try again at once, so that tests need not wait for them."""
    for name in ("running._REFRESH", "publisher._RETRY", "lucidgloves._RETRY"):
        monkeypatch.setattr(f"handwire.feeds.{name}", 0.02)
    monkeypatch.setattr("handwire.feeds.weart._RETRY", 0.25)  # it also limits the time to connect
