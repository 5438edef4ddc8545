import gc
import os

import pytest
from hypothesis import HealthCheck, settings

# Tests run side by side, so no library may take every core.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ["HANDWIRE_PRECOMPILE"] = "false"

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_collection_finish():
    # The imports leave a million objects behind, and every full collection would visit them all.
    gc.freeze()
    gc.set_threshold(50_000)  # numba and hypothesis make millions more, which are soon gone


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep soft-hand layers out of the user's own cache, where they would outlive the code under test."""
    folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        folder = folder.parent  # the processes of one run share it
    os.environ["HANDWIRE_CACHE_DIR"] = str(folder / "layers")


@pytest.fixture(scope="session")
def shared_server():
    """A server with default options. Other tests have used it, so look at changes in its counts."""
    from tests.live_server import LiveServer  # only after the variables above are set

    with LiveServer() as server:
        yield server
        assert "Traceback" not in server.log()
