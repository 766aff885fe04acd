"""`thinfilm app`: Streamlit, with the bundled pages and theme, from any folder."""

import os

from thinfilm_core.locations import ROOT, SHARED_VARIABLE


def run_app(shared: bool, streamlit_options: list[str]) -> None:
    from streamlit.web import cli

    if shared:
        os.environ[SHARED_VARIABLE] = "1"
    # Streamlit reads the .streamlit folder beside the script, wherever it is started from.
    cli.main(["run", str(ROOT / "app.py"), *streamlit_options], prog_name="streamlit")
