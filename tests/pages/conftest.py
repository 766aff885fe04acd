import pytest
import streamlit as st

from tests.browser import chromium


@pytest.fixture(scope="module", autouse=True)
def close_the_job_queue():
    yield
    st.cache_resource.clear()


@pytest.fixture
def browser():
    with chromium() as browser:
        yield browser
