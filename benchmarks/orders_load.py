"""What a client that sends 200 requests a second adds to the tick of `courier`, in real time with `--state`.

The client is another process. It is on and off by turns, a second each, so that both meet the same driving and the
same machine. Half of its requests are orders, of which the rate limit refuses most, and half ask for a status.
"""

import http.client
import json
import multiprocessing
import os
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlsplit

from benchmarks._common import Figure
from missiontree.language.load import Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.view.web.pages import live_page

SECONDS = int(os.environ.get("SECONDS_OF_LOAD", 60))
RATE = 200


def is_on(moment: float) -> bool:
    return int(moment) % 2 == 0


def send(address: str, sent) -> None:
    parts = urlsplit(address)
    headers = {"Authorization": f"Bearer {parts.query.removeprefix('token=')}"}
    connection, due = http.client.HTTPConnection(parts.hostname, parts.port), 0.0
    order = json.dumps({"fields": {"from": "office", "to": "store"}}).encode()
    while True:
        now = time.monotonic()
        due = max(due + 1 / RATE, int(now)) if is_on(now) else int(now) + 1
        time.sleep(max(0.0, due - now))
        connection.request(
            *(("POST", "/v1/orders", order) if sent.value % 2 else ("GET", "/v1/status", None)), headers
        )
        connection.getresponse().read()
        sent.value += 1


def main() -> Iterator[Figure]:
    mission, observers = load_mission(Request("courier")), []
    page, forking = live_page(mission, observers, None, 0), multiprocessing.get_context("fork")
    sent = forking.Value("i", 0, lock=False)
    client = forking.Process(target=send, args=(page.address, sent), daemon=True)
    client.start()
    ticks: dict[bool, list[float]] = {True: [], False: []}
    with tempfile.TemporaryDirectory() as folder:
        script = {"orders": [{"fields": {"from": "office", "to": "store"}}], "answers": [{"after": 0}]}
        session = prepare(
            mission, RunOptions(speed=1.0, state=Path(folder, "state"), script=script), observers
        )
        session.open()
        tick = session.tick

        def timed_tick():
            began = time.monotonic()
            frame = tick()
            ticks[is_on(began)].append(time.monotonic() - began)
            return frame

        session.tick = timed_tick
        with page:
            end = time.monotonic() + SECONDS
            while time.monotonic() < end and session.step():
                pass
            client.kill()
            session.close()
    quiet, loaded = (statistics.median(ticks[on]) for on in (False, True))
    yield Figure("requests a second while the client is on", 2 * sent.value / SECONDS, at_least=0.95 * RATE)
    yield Figure(f"median tick without it, of {len(ticks[False])}", 1000 * quiet, "ms")
    yield Figure(f"median tick with it, of {len(ticks[True])}, over that", loaded / quiet, "x", at_most=1.1)
    yield Figure(
        "mean tick with it, over that without",
        statistics.mean(ticks[True]) / statistics.mean(ticks[False]),
        "x",
    )
