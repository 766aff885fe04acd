"""How quickly a busy shared server answers, and a browser on the same machine draws."""

import statistics
import tempfile
import time
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

from benchmarks.common import seconds, table
from pages.state.page_names import PAGES

# By a page's title. The first page is at the root.
_PATHS = {title: path for path, (title, _) in PAGES.items()} | {"Design": ""}


def _server_seconds(page: Any, link: str) -> float:
    """The server's own part: a new session of this visitor asks for a page, and draws nothing."""
    address = urlsplit(page.url)
    cookie = "; ".join(f"{c['name']}={c['value']}" for c in page.context.cookies())
    request = BackMsg()
    request.rerun_script.query_string = address.query
    request.rerun_script.page_name = _PATHS[link]
    stream = f"ws://{address.netloc}/_stcore/stream"
    with connect(stream, additional_headers={"Cookie": cookie}, max_size=None, proxy=None) as ws:
        started, titles = time.perf_counter(), []
        ws.send(request.SerializeToString())
        while (reply := ForwardMsg.FromString(ws.recv(60))).WhichOneof("type") != "script_finished":
            titles.append(reply.page_config_changed.title)
        if f"{link} · thinfilm" not in titles:
            raise RuntimeError(f"The server did not send the {link} page.")
        return time.perf_counter() - started


def dashboard(seeds: int) -> str:
    from tests.browser import HEADINGS, button, choose, chromium, enter, server, visit
    from tests.helpers import wait_until

    with (
        tempfile.TemporaryDirectory() as folder,
        chromium() as browser,
        server(Path(folder), "--shared") as address,
    ):
        pages = [visit(browser, address) for _ in range(8)]
        for page in pages:
            enter(page, "Layers", 14)
            choose(page, "Method", "Search")
            page.get_by_text("Advanced").click()
            enter(page, "Time limit (s)", 900)
        for page in pages:
            button(page, "Solve").click()
            button(page, "Stop").wait_for()
        times: dict[str, list[float]] = {}
        served = {
            f"Open {link}": [_server_seconds(page, link) for page in pages[:seeds]]
            for link in HEADINGS
        }
        for page in pages[:seeds]:
            for link, heading in HEADINGS.items():
                started = time.perf_counter()
                page.get_by_role("link", name=link).first.dispatch_event("click")
                page.get_by_role("heading", name=heading, exact=True).wait_for()
                page.wait_for_selector("[data-testid=stApp][data-test-script-state=notRunning]")
                times.setdefault(f"Open {link}", []).append(time.perf_counter() - started)
        for page in pages[:seeds]:
            page.get_by_text("Coated, 14 layers").wait_for()
            run_id = parse_qs(urlsplit(page.url).query)["run"][0]
            started = time.perf_counter()
            button(page, "Stop").dispatch_event("click")
            wait_until(lambda name=f"{run_id}.json": any(Path(folder).rglob(name)))
            served.setdefault("Stop", []).append(time.perf_counter() - started)
            page.get_by_text("Stopped; this is the best so far").wait_for()
            times.setdefault("Stop", []).append(time.perf_counter() - started)

    def spread(values: list[float]) -> str:
        return f"{seconds(statistics.median(values))} / {seconds(max(values))}"

    rows = ((name, spread(served[name]), spread(values)) for name, values in times.items())
    return table(("Action", "Done by the server", "Drawn in the browser"), rows)
