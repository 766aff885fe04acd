import pytest
from hypothesis import HealthCheck, settings

from tests.helpers import mirror
from thinfilm_core import Settings, solve
from thinfilm_core.jobs.worker import lower_priority

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Jobs run at a low priority. Beside a busy test of normal priority, one would get a tenth of a core
# and reach its time limit. So the tests, and the servers and browsers that they start, join them.
lower_priority()

# These take minutes each. Started last, one would leave the other core idle.
SLOWEST_FILES = ("test_installed.py", "test_jobs_in_a_browser.py", "test_browser.py")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in SLOWEST_FILES)


@pytest.fixture(autouse=True)
def data_dir(tmp_path, monkeypatch):
    """No test may touch the user's own saved runs."""
    monkeypatch.setenv("THINFILM_DATA_DIR", str(tmp_path / "data"))
    monkeypatch.delenv("THINFILM_SHARED", raising=False)
    return tmp_path / "data"


@pytest.fixture(scope="session")
def six_layers():
    return solve(mirror("Mo", "visible", 6), Settings(method="exact"))
