"""The menu, and what every page does first."""

from pathlib import Path

import streamlit as st

from pages.state import jobs, session
from pages.state.page_names import PAGES
from pages.widgets import current_design, progress
from pages.widgets.text import plain

_FOLDER = Path(__file__).resolve().parent.parent
_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16">'
    '<path d="M1 2h14v3H1zm0 8h14v4H1z" fill="#1A85C8"/>'
    '<path d="M1 6h14v3H1z" fill="#E69F00"/></svg>'
)


def path(page: str) -> Path:
    return _FOLDER / f"{page}.py"


def link(page: str, label: str) -> None:
    st.page_link(path(page), label=label, icon=f":material/{PAGES[page][1]}:")


def menu() -> st.Page:
    if "menu_drawn" not in st.session_state:
        jobs.restore()  # first, since a click on the menu empties the address
    st.session_state["menu_drawn"] = True
    # Before the menu, whose icons the browser would otherwise fetch from Google for its tab.
    st.set_page_config(page_icon=_ICON, layout="wide")
    pages = [
        st.Page(path(name), title=title, icon=f":material/{icon}:")
        for name, (title, icon) in PAGES.items()
    ]
    return st.navigation(pages, position="top")


def start(page: str, heading: str) -> None:
    # Until st.navigation has run once, a deep link makes Streamlit run the page without app.py.
    # Its widgets would get other identities on the next run, and the first click would be lost.
    if "menu_drawn" not in st.session_state:
        menu()
        st.rerun()
    st.set_page_config(f"{PAGES[page][0]} · thinfilm")
    title, beside = st.columns([4, 7], vertical_alignment="center")
    title.title(heading, anchor=False)
    jobs.catch_up(page)
    with beside:  # where what comes and goes does not move the page
        current_design.banner()
        progress.watch_others(page)
    session.remember_visitor()
    if message := st.session_state.pop("toast", None):
        st.toast(plain(message), icon=":material/info:")
