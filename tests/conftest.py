import pytest
from hypothesis import HealthCheck, settings

from tests.helpers import mirror
from thinfilm_core import Settings, solve

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def data_dir(tmp_path, monkeypatch):
    """No test may touch the user's own saved runs."""
    monkeypatch.setenv("THINFILM_DATA_DIR", str(tmp_path / "data"))
    monkeypatch.delenv("THINFILM_SHARED", raising=False)
    return tmp_path / "data"


@pytest.fixture(scope="session")
def six_layers():
    return solve(mirror("Mo", "visible", 6), Settings(method="exact"))
