"""Showing text and errors. Users' text must never be read as Markdown."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import plotly.graph_objects as go
import streamlit as st

from thinfilm_core.errors import InputError

_JOINER = (
    "\u2060"  # invisible; breaks up what Streamlit would turn into a link, an icon or an arrow
)


def plain(text: str) -> str:
    text = re.sub(
        r"(:(?=[\w/+-])|@|(?<=www)\.|-(?=[->])|[<>~](?=[-=]))",
        rf"{_JOINER}\1{_JOINER}",
        " ".join(text.split()),
    )
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", text)


@contextmanager
def errors_shown() -> Iterator[None]:
    """Show an InputError where it arises, and go on with the page."""
    try:
        yield
    except InputError as error:
        show_error(str(error))


def show_error(message: str) -> None:
    st.error(plain(message), icon=":material/error:")


def chart(figure: go.Figure, key: str) -> None:
    st.plotly_chart(figure, key=key, config={"displayModeBar": False})
