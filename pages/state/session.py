"""What a visitor has on screen, kept apart from any widget, and found again after a reload."""

import math
import os
import re
import secrets
import sys
from dataclasses import asdict, dataclass, field, replace
from typing import Any
from weakref import WeakValueDictionary

import streamlit as st

from pages.state.monitor_form import monitor_values
from thinfilm_core.formats.materials.lookup import named_material
from thinfilm_core.formats.materials.own import MaterialStore
from thinfilm_core.formats.remembered_coater import remembered_coater
from thinfilm_core.formats.store import RunStore
from thinfilm_core.jobs.job_queue import Job, JobQueue
from thinfilm_core.locations import SHARED_VARIABLE
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.stack import Layer, Stack
from thinfilm_core.result import Result
from thinfilm_core.solvers import available_cores
from thinfilm_core.specification.light import Band, Light
from thinfilm_core.specification.measurement import Measurement
from thinfilm_core.specification.source import Spectrum
from thinfilm_core.specification.spectra import evaluate
from thinfilm_core.wording import run_name

_COOKIE = "thinfilm_visitor"
_ABANDONED_AFTER_S = 300.0


@dataclass(frozen=True)
class Held:
    """A design that is, or was, the current one."""

    result: Result
    given_name: str | None = None  # None while it has its automatic one
    run_id: str | None = None  # under which it is saved
    locked: frozenset[int] = frozenset()  # the positions of the layers that Improve must keep
    changed_from: Result | None = None  # the solve, run or import that a series of changes began at
    deleted: bool = False  # from Saved runs, so it must not be saved again unasked

    @property
    def name(self) -> str:
        return self.given_name or run_name(self.result)

    @property
    def original(self) -> Result:
        return self.changed_from or self.result


@dataclass
class Session:
    visitor: str | None  # a secret on a shared server; None when there is one user
    history: tuple[Held, ...] = ()  # the last is the current design, and Undo drops it
    undone: tuple[Held, ...] = ()  # for Redo, which takes the last
    revision: int = 0  # counts its changes, so that the widgets that show it start afresh
    solving_from: Result | None = None  # the current design when the last solve began
    waiting: Held | None = None  # that solve's result, if the user had turned to another design
    warning: str | None = None  # about the last solve
    # After Raise the lowest point: the new problem's fingerprint, and the design to draw beside it.
    best_mean: tuple[str, Stack] | None = None
    measured: Measurement | None = None  # drawn over the spectrum on Inspect
    measurements: dict[str, Measurement] = field(default_factory=dict)  # to fit, by their upload
    jobs: dict[str, Job] = field(default_factory=dict)  # by their name in the address
    materials: dict[str, Material] = field(default_factory=dict)
    spectrum: Spectrum | None = None
    row_sources: dict[str, Spectrum] = field(default_factory=dict)  # tables that rows may name
    back_coating: tuple[Layer, ...] = ()
    form: dict[str, Any] = field(default_factory=dict)  # a copy of the widgets' values
    tab: str | None = None  # its name in the address, once there is something to lose
    address: dict[str, str] = field(default_factory=dict)

    @property
    def store(self) -> RunStore:
        return RunStore.of(self.visitor)

    @property
    def own_materials(self) -> MaterialStore:
        """Those of `materials` that were added for good, and did not just come with a run."""
        return MaterialStore.of(self.visitor)

    def material(self, name: str) -> Material:
        return named_material(name, self.materials.values())

    @property
    def held(self) -> Held | None:
        """The current design, which every page shows."""
        return self.history[-1] if self.history else None

    @property
    def run_id(self) -> str | None:
        """For the address: the current design's, or that of the last saved one that it is from."""
        for held in reversed(self.history):
            if held.run_id or held.changed_from is None:
                return held.run_id
        return None


# Streamlit holds on to a session for two minutes after its page has closed, and so does this.
_tabs: WeakValueDictionary[str, Session] = WeakValueDictionary()


def current() -> Session:
    if "session" not in st.session_state:
        visitor = _visitor() if is_shared() else None
        st.session_state["session"] = Session(visitor, materials=MaterialStore.of(visitor).all())
        if remembered := remembered_coater(visitor):
            errors, monitor = remembered
            st.session_state.update(asdict(errors) | monitor_values(monitor))
    session: Session = st.session_state["session"]
    return session


def name_tab() -> None:
    session = current()
    session.tab = session.tab or secrets.token_hex(16)
    _tabs[session.tab] = session


def resume_tab() -> bool:
    """Go on from a copy of the session that had this very address, if it is this visitor's."""
    address = st.query_params.to_dict()
    earlier = _tabs.get(address.get("tab", ""))
    if earlier is None or (earlier.visitor, earlier.address) != (current().visitor, address):
        return False
    st.session_state.update(earlier.form)
    st.session_state["session"] = replace(
        earlier, tab=None, jobs=dict(earlier.jobs), materials=dict(earlier.materials)
    )
    name_tab()
    return True


def is_shared() -> bool:
    return os.environ.get(SHARED_VARIABLE, "") not in ("", "0")


@st.cache_resource(show_spinner="Getting ready…", on_release=JobQueue.close)
def job_queue() -> JobQueue:
    # NumPy gives up the GIL at every call. At the default 5 ms, a page full of such calls crawls
    # while another visitor's page holds it.
    sys.setswitchinterval(0.0005)
    patience_s = _ABANDONED_AFTER_S if is_shared() else math.inf
    queue = JobQueue(slots=max(2, available_cores() // 4), abandon_after_s=patience_s)
    evaluate(Stack(Material.constant(1.5)), Light((Band((550.0,)),)))  # compiles under the spinner
    return queue


def remember_visitor() -> None:
    """Set the cookie on every visit, so that its year runs from the last one."""
    if visitor := current().visitor:
        cookie = f"{_COOKIE}={visitor}; path=/; max-age=31536000; SameSite=Strict"
        st.html(f"<script>document.cookie = '{cookie}'</script>", unsafe_allow_javascript=True)


def write_address() -> None:
    session = current()
    ids = {"run": session.run_id} | {kind: job.id for kind, job in session.jobs.items()}
    wanted = {kind: value for kind, value in (ids | {"tab": session.tab}).items() if value}
    if "sweep" in wanted and (target := st.session_state.get("sweep_target")) is not None:
        wanted["target"] = f"{target:g}"
    session.address = wanted
    if st.query_params.to_dict() != wanted:
        st.query_params.from_dict(wanted)


def _visitor() -> str:
    cookie = st.context.cookies.get(_COOKIE)
    return (
        cookie
        if isinstance(cookie, str) and re.fullmatch("[0-9a-f]{64}", cookie)
        else secrets.token_hex(32)
    )
