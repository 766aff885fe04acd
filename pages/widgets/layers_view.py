"""A design's layers, to scale and as a table."""

from typing import Literal

import pandas as pd
import streamlit as st

from pages.state import viewing
from pages.widgets.text import chart
from thinfilm_core import wording
from thinfilm_core.charts.layers import stack_chart
from thinfilm_core.optics.formula import quarter_wave_nm
from thinfilm_core.optics.stack import Stack
from thinfilm_core.result import Result

_MOST_ROWS_UNSCROLLED = 40


def quarter_waves_heading(design: Result) -> str:
    return f"λ/4 at {viewing.reference_nm(design.problem.light):g} nm"


def layer_frame(design: Result) -> pd.DataFrame:
    """A material with no data at the reference wavelength has no quarter waves."""
    stack, at_nm = design.stack, viewing.reference_nm(design.problem.light)
    waves = [
        layer.thickness_nm / quarter_wave_nm(layer.material, at_nm)
        if layer.material.covers(at_nm, at_nm)
        else None
        for layer in stack.layers
    ]
    return pd.DataFrame(
        {
            "Layer": pd.Series(range(1, len(stack.layers) + 1), dtype=int),
            "Material": pd.Series([layer.material.name for layer in stack.layers], dtype=str),
            "Thickness (nm)": stack.thicknesses_nm,
            "Quarter waves": pd.Series(waves, dtype=float).round(3),
        }
    )


def table_height(stack: Stack) -> Literal["content"] | int:
    return "content" if len(stack.layers) <= _MOST_ROWS_UNSCROLLED else 720


def layers(design: Result) -> None:
    stack, column = design.stack, st.column_config
    st.subheader("Layers", anchor=False)
    st.caption(
        f"To scale, {stack.thicknesses_nm.sum():,.0f} nm in all. "
        + wording.describe_deposition(stack, design.problem)
    )
    chart(stack_chart(stack), "stack")
    st.dataframe(
        layer_frame(design),
        hide_index=True,
        height=table_height(stack),
        column_config={
            "Layer": column.NumberColumn(alignment="left"),
            "Quarter waves": column.NumberColumn(
                quarter_waves_heading(design),
                format="%.3f",
                help="The optical thickness, in quarter waves.",
            ),
        },
    )
