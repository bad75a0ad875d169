import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.rig import Rig

os.environ.setdefault("OMP_NUM_THREADS", "1")
# The tests start hundreds of programs, and each would translate the source anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
settings.register_profile(
    "shmd", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("shmd")


def pytest_collection_modifyitems(items):
    """Following the manual takes longest by far, and the other cores should not wait for it at the end."""
    items.sort(key=lambda item: item.path.name != "test_docs.py")


@pytest.fixture
def data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.exists():
        pytest.skip("the real records are not here")
    return folder


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path) as running:
        yield running
