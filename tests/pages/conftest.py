import pytest
import streamlit as st

from tests.browser import chromium
from thinfilm_core.analysis import tolerances


@pytest.fixture(scope="module", autouse=True)
def close_the_job_queue():
    yield
    st.cache_resource.clear()


@pytest.fixture
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(autouse=True)
def few_runs(monkeypatch):
    """Pages simulate at every visit, and their tests need no precise yields."""
    monkeypatch.setattr(tolerances, "USUAL_TRIALS", 200)
