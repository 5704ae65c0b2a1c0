import os
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def pytest_make_parametrize_id(val):
    """Zip and gzip bytes hold the time of writing, and parallel workers must agree on the name of every test."""
    return "bytes" if isinstance(val, bytes) else None


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    """Each core has a test process already, so the threads of linear algebra would only wait for each other."""
    with threadpool_limits(1):
        yield


@pytest.fixture
def one_core():
    """While other tests use the other cores, workers would only be in the way. Child processes inherit the limit."""
    worker = os.environ.get("PYTEST_XDIST_WORKER")
    if worker is None or not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, [cores[int(worker.removeprefix("gw")) % len(cores)]])
    yield
    os.sched_setaffinity(0, cores)


@pytest.fixture(scope="session")
def shared_data():
    """Other people's models and data sets, which lie beside the checkout and are never copied into it."""
    if not SHARED_DATA.is_dir():
        pytest.skip("../shared/data is absent")
    return SHARED_DATA
