import pytest
import streamlit as st


@pytest.fixture(scope="module", autouse=True)
def close_the_job_queue():
    yield
    st.cache_resource.clear()
