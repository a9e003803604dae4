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
from benchmarks._common import Figure, sample
from missiontree.behaviours.framework.events import Failure
from missiontree.language.load import Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.runtime.observer import Frame, Observer
from missiontree.runtime.session import Session
from missiontree.view.web.pages import live_page

PAGES, SECONDS = 5, sample(50, least=20)
REST_IN_ODD_SECONDS = """() => {
    const plainFetch = window.fetch;
    window.fetch = async (...request) => {
        const left = 2000 - (Date.now() % 2000);
        if (left <= 1000) await new Promise((resume) => setTimeout(resume, left));
        return plainFetch(...request);
    };
}"""
REDRAW = """async () => {
    const { publish } = await import("/static/store.js");
    const began = performance.now();
    for (let count = 0; count < 20; count++) { publish(); document.body.offsetHeight; }
    return (performance.now() - began) / 20;
}"""


@contextmanager
def served(request: Request) -> Iterator[tuple[str, Session, list[tuple[float, float]]]]:
    """A run that is paused after its first tick: its address, and a list of when each tick ran and how long."""
    mission, ticks = load_mission(request), []
    observers: list[Observer] = []
    page = live_page(mission, observers, None, 0)
    session = prepare(mission, RunOptions(speed=1.0), observers)
    plain_tick = session.tick

    def timed_tick() -> Frame:
        began = time.perf_counter()
        frame = plain_tick()
        ticks.append((time.time(), time.perf_counter() - began))
        if len(ticks) == 1:
            session.pause()
        return frame

    session.tick = timed_tick
    with page:
        loop = threading.Thread(target=session.run)
        loop.start()
        while not ticks:
            time.sleep(0.05)
        try:
            yield page.address, session, ticks
        finally:
            session.call_soon(lambda: session.end("interrupted", Failure("long_enough")))
            loop.join()


def opened(browser: Browser, address: str) -> Page:
    page = browser.new_page(viewport={"width": 1440, "height": 860})
    page.goto(address)
    page.wait_for_selector(".node")
    return page


def mean_ticks(browser: Browser, request: Request) -> tuple[float, float]:
    """Alone and watched. They alternate each second, since the machine's speed drifts by more than the effect."""
    with served(request) as (address, session, ticks):
        watching = [opened(browser, address) for _ in range(PAGES)]
        for page in watching:
            page.evaluate(REST_IN_ODD_SECONDS)
        session.call_soon(session.resume)
        time.sleep(SECONDS)
        settled = [(int(when) % 2, took) for when, took in ticks[1:] if when % 1 > 0.2]
        for page in watching:
            page.close()
    alone, watched = (statistics.fmean(took for odd, took in settled if odd == parity) for parity in (1, 0))
    return alone, watched


def large_mission(folder: str) -> Request:
    """A parallel of 37 sequences of 26 waits: with its root, 1,000 nodes, and statuses that keep changing."""
    branches = [{"sequence": [{"wait": 2 + row / 50}] * 26} for row in range(37)]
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
            alone, watched = mean_ticks(browser, request)
            yield Figure(f"{name}: mean tick while no page asks", alone * 1000, "ms")
            yield Figure(f"{name}: added by {PAGES} pages", 100 * (watched / alone - 1), "%", at_most=10)
        with served(large) as (address, _, _):
            began = time.perf_counter()
            page = opened(browser, address)
            yield Figure(
                "1,000 nodes: from opening the page to the drawn tree", time.perf_counter() - began, "s"
            )
            assert page.locator(".node").count() == 1000
            yield Figure("1,000 nodes, all unfolded: one refresh", page.evaluate(REDRAW), "ms", at_most=50)
