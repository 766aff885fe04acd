"""Making a design the current one."""

from collections.abc import Sequence
from contextlib import suppress

import streamlit as st

from pages.state import designs, jobs
from pages.state.coater import to_save
from pages.state.session import current
from pages.widgets import navigation
from pages.widgets.design_chart import WHAT_KS_IS
from thinfilm_core.analysis.run_summary import short_with_yield
from thinfilm_core.analysis.tolerances import Yield
from thinfilm_core.charts.scores import count_chart
from thinfilm_core.errors import InputError
from thinfilm_core.result import Result
from thinfilm_core.settings import Settings
from thinfilm_core.summary import ALLOWANCE
from thinfilm_core.wording import layer_count, run_name


def open_design(
    result: Result, run_id: str | None, name: str | None, settings: Settings | None
) -> None:
    """Show it on the Design page, or on Inspect while a solve has that page."""
    designs.take(result, run_id, name)
    if jobs.active("run"):
        st.switch_page(navigation.path("inspect"))
    current().jobs.pop("run", None)
    if result.has_target:  # later, since this page may have drawn the form
        st.session_state["to_load"] = result.problem, settings
    st.switch_page(navigation.path("design"))


def choose_result(
    results: Sequence[Result],
    target: float | None,
    key: str,
    height: int = 440,
    yields: Sequence[Yield | None] = (),
) -> None:
    """Results against their layer count. A click on one, or the list beneath, opens it."""
    figure = count_chart(results, target, height, yields)
    clicked = st.plotly_chart(
        figure,
        key=key,
        on_select="rerun",
        selection_mode="points",
        config={"displayModeBar": False},
    )
    has_ks = any(trace.name.startswith("KŞ") for trace in figure.data)
    st.caption(
        "Filled circles are proven best; open ones are the best found. Click one to open it. "
        + "Squares are the yields, with their 95% intervals. " * any(yields)
        + WHAT_KS_IS * has_ks
        + ALLOWANCE * (not any(result.assessment.losses.by_merit for result in results))
    )
    chosen = [
        p["customdata"] for p in clicked.selection.points if isinstance(p.get("customdata"), int)
    ]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        listed = st.selectbox(
            "Design",
            range(len(results)),
            next((i for i, result in enumerate(results) if result.meets_spec), 0),
            width=580,
            format_func=lambda i: (
                f"{layer_count(len(results[i].stack.layers))} on "
                f"{results[i].stack.substrate.name[:40]}: "
                f"{short_with_yield(results[i], yields[i] if yields else None)}"
            ),
        )
        chosen += [listed] * st.button("Open as a design")
    for i in chosen[:1]:
        run_id, result = None, to_save(results[i])
        with suppress(InputError):  # it still opens, and can be downloaded
            run_id = current().store.save(result, run_name(result))
        open_design(result, run_id, None, None)
