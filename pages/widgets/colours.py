"""Swatches, and the chromaticity diagram."""

from collections.abc import Sequence

import streamlit as st

from pages.widgets.text import chart, plain
from thinfilm_core.analysis.colours import Appearance
from thinfilm_core.charts.colour import WHAT_A_SWATCH_IS, colour_chart, swatch

_CARD_PX = 150


def show(appearances: Sequence[Appearance], key: str) -> None:
    """Nothing, if there are none."""
    if not appearances:
        return
    chart(colour_chart(appearances), key)
    with st.container(horizontal=True, gap="small"):
        for seen in appearances:
            for angle, colour, figures in seen.described():
                with st.container(width=_CARD_PX, gap="xsmall"):
                    st.image(swatch(colour, seen.source), width="stretch")
                    lines = [f"**{plain(seen.name)}, {angle}**", *map(plain, figures)]
                    st.caption("  \n".join(lines))
    st.caption(WHAT_A_SWATCH_IS)
