"""How quickly a busy shared server answers, measured in a browser on the same machine."""

import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.common import seconds, table


def dashboard(seeds: int) -> str:
    from tests.browser import HEADINGS, button, choose, chromium, enter, server, visit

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
        for page in pages[:seeds]:
            for link, heading in HEADINGS.items():
                started = time.perf_counter()
                page.get_by_role("link", name=link).first.dispatch_event("click")
                page.get_by_role("heading", name=heading, exact=True).wait_for()
                page.wait_for_selector("[data-testid=stApp][data-test-script-state=notRunning]")
                times.setdefault(f"Open {link}", []).append(time.perf_counter() - started)
        for page in pages[:seeds]:
            page.get_by_text("Coated, 14 layers").wait_for()
            started = time.perf_counter()
            button(page, "Stop").dispatch_event("click")
            page.get_by_text("Stopped; this is the best so far").wait_for()
            times.setdefault("Stop", []).append(time.perf_counter() - started)
    rows = (
        (name, seconds(statistics.median(values)), seconds(max(values)))
        for name, values in times.items()
    )
    return table(("Action", "Median", "Slowest"), rows)
