"""What a client that sends 200 requests a second adds to the tick of `courier`, in real time with `--state`.

The client is another process. It is on and off by turns, a second each, so that both meet the same driving and the
same machine. Half of its requests are orders, of which the rate limit refuses most, and half ask for a status.
"""

import http.client
import itertools
import json
import multiprocessing
import os
import statistics
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlsplit

from benchmarks._common import Figure, sample
from missiontree.language.load import Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.view.web.pages import live_page

SECONDS = sample(60, "SECONDS_OF_LOAD", least=20)
RATE, CONNECTIONS = 200, 20


def is_on(moment: float) -> bool:
    return int(moment) % 2 == 0


SCHEDULE = os.open("/proc/thread-self/schedstat", os.O_RDONLY)


def time_without_other_programs() -> float:
    """The host's clock, less the time for which this thread was ready but had no core. Waits for the GIL count."""
    return time.monotonic() - int(os.pread(SCHEDULE, 100, 0).split()[1]) / 1e9


def send(address: str, sent) -> None:
    """Over several connections, so that the rate does not depend on how long a reply takes."""
    parts = urlsplit(address)
    headers = {"Authorization": f"Bearer {parts.query.removeprefix('token=')}"}
    order = json.dumps({"fields": {"from": "office", "to": "store"}}).encode()

    def keep_sending(number: int) -> None:
        connection = http.client.HTTPConnection(parts.hostname, parts.port)
        request = ("POST", "/v1/orders", order) if number % 2 else ("GET", "/v1/status", None)
        for second in filter(is_on, itertools.count(int(time.monotonic()) + 1)):
            for turn in range(number, RATE, CONNECTIONS):
                time.sleep(max(0.0, second + turn / RATE - time.monotonic()))
                if time.monotonic() < second + 1:
                    connection.request(*request, headers)
                    connection.getresponse().read()
                    sent[number] += 1

    for number in range(CONNECTIONS):
        threading.Thread(target=keep_sending, args=(number,)).start()


def main() -> Iterator[Figure]:
    mission, observers = load_mission(Request("courier")), []
    page, forking = live_page(mission, observers, None, 0), multiprocessing.get_context("fork")
    sent = forking.Array("i", CONNECTIONS, lock=False)
    client = forking.Process(target=send, args=(page.address, sent), daemon=True)
    ticks: dict[bool, list[float]] = {True: [], False: []}
    with tempfile.TemporaryDirectory() as folder:
        script = {"orders": [{"fields": {"from": "office", "to": "store"}}], "answers": [{"after": 0}]}
        session = prepare(
            mission, RunOptions(speed=1.0, state=Path(folder, "state"), script=script), observers
        )
        session.open()
        tick = session.tick

        def timed_tick():
            loaded, began = is_on(time.monotonic()), time_without_other_programs()
            frame = tick()
            ticks[loaded].append(time_without_other_programs() - began)
            return frame

        session.tick = timed_tick
        client.start()
        with page:
            end = time.monotonic() + SECONDS
            while time.monotonic() < end and session.step():
                pass
            client.kill()
            session.close()
    quiet, loaded = (statistics.median(ticks[on]) for on in (False, True))
    yield Figure("requests a second while the client is on", 2 * sum(sent) / SECONDS, at_least=0.95 * RATE)
    yield Figure(f"median tick without it, of {len(ticks[False])}", 1000 * quiet, "ms")
    yield Figure(f"median tick with it, of {len(ticks[True])}, over that", loaded / quiet, "x", at_most=1.1)
    yield Figure(
        "mean tick with it, over that without",
        statistics.mean(ticks[True]) / statistics.mean(ticks[False]),
        "x",
    )
