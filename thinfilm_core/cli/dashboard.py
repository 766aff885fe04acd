"""`thinfilm app`: Streamlit, with the bundled pages and theme, from any folder."""

import os
import runpy
import sys

from thinfilm_core.jobs.process import start_compiling
from thinfilm_core.locations import ROOT, SHARED_VARIABLE


def run_app(shared: bool, streamlit_options: list[str]) -> None:
    if shared:
        os.environ[SHARED_VARIABLE] = "1"
    start_compiling()
    # Streamlit reads the .streamlit folder beside the script, wherever it is started from.
    sys.argv = ["streamlit", "run", str(ROOT / "app.py"), *streamlit_options]
    runpy.run_module("streamlit", run_name="__main__")
