"""The Tolerances page's simulated runs, and the search for a design that survives more of them."""

from contextlib import suppress
from typing import Any

import pandas as pd
import streamlit as st

from pages.state import designs, form_state, jobs
from pages.state.form_state import field, value
from pages.state.session import current
from pages.widgets import progress
from pages.widgets.text import chart, errors_shown, show_error
from thinfilm_core.analysis.tolerances import Tolerances, monte_carlo
from thinfilm_core.charts.scale import Scale, run_figures
from thinfilm_core.charts.scores import spread_chart
from thinfilm_core.errors import InputError
from thinfilm_core.result import Progress, Result

_KEPT = 4  # simulations: a design's and its robust one's, under two sets of errors
_QUIET_S = 0.5  # a simulation that is over sooner shows no progress


def simulated(design: Result) -> Tolerances:
    """The last few simulations are kept, since every click reruns the page."""
    kept: dict[Any, Tolerances] = st.session_state.setdefault("simulations", {})
    light, wanted = design.problem.light, design.problem.wanted
    errors, limit_s = form_state.coater_errors(), value("tolerances_s")
    trials, seed = value("trials"), value("trial_seed")
    key, bar = (design.stack, light, wanted, errors, trials, seed, limit_s), st.empty()

    def show(state: Progress[None]) -> None:
        if state.seconds > _QUIET_S:
            bar.progress(state.fraction, f"Simulating {trials:,} runs: {state.seconds:.0f} s")

    jobs.check_duration(limit_s)
    if key not in kept:
        kept[key] = monte_carlo(
            design.stack,
            light,
            errors,
            trials=trials,
            seed=seed,
            specification=wanted,
            time_limit_s=limit_s,
            progress=show,
        )
    kept[key] = kept.pop(key)  # now the newest
    bar.empty()
    if (made := len(kept[key].scores)) < trials:
        bar.warning(
            f"The time limit allowed only {made:,} of the {trials:,} runs.",
            icon=":material/warning:",
        )
    if len(kept) > _KEPT:
        del kept[next(iter(kept))]
    return kept[key]


def robust_button(design: Result) -> None:
    pressed = st.button(
        "Make it robust",
        type="primary",
        width="stretch",
        help="Moves the thicknesses to where these errors cost least, which may give up a little "
        "of the ideal design.",
    )
    if pressed:
        with errors_shown():
            design.problem.around(design.stack)  # refuses a stack that no solver can take
            jobs.check_duration(value("tolerances_s"))
            jobs.submit(
                "robust",
                design,
                form_state.coater_errors(),
                continuous=value("robust_between"),
                seed=value("trial_seed"),
                time_limit_s=value("tolerances_s"),
            )


def robust_options() -> None:
    st.number_input(
        "Time limit (s)",
        step=10.0,
        format="%g",
        help="For the simulation, and for making it robust.",
        **field("tolerances_s"),
    )
    st.toggle("Allow thicknesses between the steps", **field("robust_between"))


def robust_outcome(design: Result, scale: Scale, pass_mark: float) -> None:
    """The search's progress; then, while its design and errors are the page's, what it found."""
    job = current().jobs.get("robust")
    if job and not job.finished.is_set():
        progress.follow(job, lambda _: None)
    elif not job or job.args != (design, form_state.coater_errors()):
        return
    elif job.error:
        show_error(job.error)
    elif job.outcome and job.outcome.stack != design.stack:
        with st.container(border=True):
            _compare(design, job.outcome, scale, pass_mark)
    elif job.outcome and not job.outcome.notes:
        st.info("No nearby design does better under these errors.", icon=":material/info:")
    else:
        st.warning(
            "The search was cut short before it found a better design. Give it more time.",
            icon=":material/warning:",
        )


def _compare(design: Result, robust: Result, scale: Scale, pass_mark: float) -> None:
    """The optimiser's runs are never those of a simulation, whatever its seed."""

    def use_it() -> None:
        designs.change(robust)
        with suppress(InputError):  # the banner says that it is not saved
            designs.save()

    both = {"This design": design, "Robust": robust}
    runs = {name: simulated(own) for name, own in both.items()}
    figures = {name: run_figures(own, runs[name], pass_mark) for name, own in both.items()}
    st.table(pd.DataFrame(figures).T)
    st.caption(" ".join(["Both on runs that the optimisation never saw.", *robust.notes]))
    if design.meets_spec and not robust.meets_spec:
        st.warning(
            "The robust design misses the specification even when it is made exactly.",
            icon=":material/warning:",
        )
    st.button(
        "Use the robust design",
        type="primary",
        on_click=use_it,
        help="It becomes the current design on every page. Undo goes back.",
    )
    if not design.problem.wanted.has_requirements:  # else the yields say it all
        chart(spread_chart(runs, pass_mark, scale), "robust_spread")
