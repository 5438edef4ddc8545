import pytest

from tests.serve.helpers import TRANSPORTS


@pytest.fixture
def server(shared_server):
    yield shared_server
    shared_server.close_peers()


@pytest.fixture(params=TRANSPORTS)
def transport(request):
    return request.param


@pytest.fixture
def peer(server, transport):
    return server.connect(transport)
