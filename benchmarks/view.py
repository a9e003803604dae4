"""What open pages cost a run at wall-clock pace, and how a page copes with a 1,000-node tree."""

import json
import os
import statistics
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, Page

from benchmarks._browser import chromium
from benchmarks._common import Figure
from missiontree.language.load import Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.runtime.observer import Frame, Observer
from missiontree.view.web.pages import live_page

PAGES, ROUNDS, SECONDS = 5, 4, 6.0
REDRAW = """async () => {
    const { publish } = await import("/static/store.js");
    const began = performance.now();
    for (let count = 0; count < 20; count++) { publish(); document.body.offsetHeight; }
    return (performance.now() - began) / 20;
}"""


@contextmanager
def served(request: Request) -> Iterator[tuple[str, list[float]]]:
    """The page's address, and a list that receives the wall time of each whole tick."""
    mission, ticks = load_mission(request), []
    observers: list[Observer] = []
    page = live_page(mission, observers, None, 0)
    session = prepare(mission, RunOptions(speed=1.0), observers)
    plain_tick = session.tick

    def timed_tick() -> Frame:
        began = time.perf_counter()
        frame = plain_tick()
        ticks.append(time.perf_counter() - began)
        return frame

    session.tick = timed_tick
    with page:
        loop = threading.Thread(target=session.run)
        loop.start()
        while not ticks:
            time.sleep(0.05)
        yield page.address, ticks
        observers[-1].stop()
        loop.join()


def opened(browser: Browser, address: str) -> Page:
    page = browser.new_page(viewport={"width": 1440, "height": 860})
    page.goto(address)
    page.wait_for_selector(".node")
    return page


def mean_tick(browser: Browser, request: Request, pages: int) -> float:
    """Over the same stretch of the same run, whatever the number of pages."""
    with served(request) as (address, ticks):
        watching = [opened(browser, address) for _ in range(pages)]
        first, count = 160, int(SECONDS * 20)
        assert len(ticks) < first, "the pages took too long to open"
        while len(ticks) < first + count:
            time.sleep(0.2)
        for page in watching:
            page.close()
        return statistics.fmean(ticks[first : first + count])


def large_mission(folder: str) -> Request:
    """A parallel of 37 sequences of 26 waits: with its root, 1,000 nodes, and statuses that keep changing."""
    branches = [{"sequence": [{"wait": 0.7 + row / 50}] * 26} for row in range(37)]
    path = Path(folder, "large.yaml")
    path.write_text(json.dumps({"robot": "rover", "tree": {"parallel": branches}}))
    return Request(path)


def main() -> Iterator[Figure]:
    # Pages usually run on another machine. Here they get every core but the run's.
    ours, *others = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, others or {ours})
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        os.sched_setaffinity(0, {ours})
        large = large_mission(folder)
        for name, request in (("patrol", Request("patrol")), ("1,000 nodes", large)):
            rounds = [[mean_tick(browser, request, pages) for pages in (0, PAGES)] for _ in range(ROUNDS)]
            alone, watched = map(statistics.median, zip(*rounds, strict=True))
            yield Figure(f"{name}: mean tick with no page open", alone * 1000, "ms")
            yield Figure(f"{name}: added by {PAGES} pages", 100 * (watched / alone - 1), "%", at_most=10)
        with served(large) as (address, _):
            began = time.perf_counter()
            page = opened(browser, address)
            yield Figure(
                "1,000 nodes: from opening the page to the drawn tree", time.perf_counter() - began, "s"
            )
            assert page.locator(".node").count() == 1000
            yield Figure("1,000 nodes, all unfolded: one refresh", page.evaluate(REDRAW), "ms", at_most=50)
