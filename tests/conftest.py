from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def pytest_make_parametrize_id(val):
    """Zip and gzip bytes hold the time of writing, and parallel workers must agree on the name of every test."""
    return "bytes" if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def shared_data():
    """Other people's models and data sets, which lie beside the checkout and are never copied into it."""
    if not SHARED_DATA.is_dir():
        pytest.skip("../shared/data is absent")
    return SHARED_DATA
