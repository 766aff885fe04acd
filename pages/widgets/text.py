"""Showing text and errors. Users' text must never be read as Markdown."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import plotly.graph_objects as go
import streamlit as st

from thinfilm_core.errors import InputError
from thinfilm_core.wording import METHOD_NAMES

# Invisible; it breaks up what Streamlit would turn into a link, an icon or an arrow.
_JOINER = "\u2060"
_METHOD = "|".join(sorted(METHOD_NAMES, key=len, reverse=True))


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


def in_page_words(message: str) -> str:
    """The core names methods and solvers as the command does."""

    def named(phrase: re.Match[str]) -> str:
        return re.sub(_METHOD, lambda word: METHOD_NAMES[word[0]], phrase[0])

    message = re.sub(
        rf"(?<=he )(({_METHOD})(, | or ))*({_METHOD})(?= method| model)", named, message
    )
    return plain(message.replace("the solver auto or scip", "SCIP as the solver, under Advanced"))


def show_error(message: str) -> None:
    st.error(in_page_words(message), icon=":material/error:")


def chart(figure: go.Figure, key: str) -> None:
    st.plotly_chart(figure, key=key, config={"displayModeBar": False})
