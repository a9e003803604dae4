"""KILLS (200) times `kill -9` at a random moment, while orders arrive over HTTP and the mission works on them.

Each run is forked from this process, so that it starts at once. The client sends an order until it is acknowledged,
and never again. The work is a few steps that take time, one of which appends to a file, outside all saved state.
"""

import http.client
import json
import logging
import os
import random
import signal
import socket
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from benchmarks._common import Figure, sample
from missiontree import Input, Leaf, Status
from missiontree.language.load import Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.view.web.pages import live_page
from missiontree.view.web.tokens import lasting_token

KILLS = sample(200, "KILLS")
MISSION = """
params: {delivered: []}
orders: {fields: {n: int}, rate: 1000}
tree:
  repeat:
    times: forever
    do:
      sequence:
        - next_order
        - drive: {wz: 0.5, seconds: 0.3}
        - hand_over: $order.id
        - compute: {delivered: "$delivered + [$order.id]"}
        - wait: 0.1
"""


class HandOver(Leaf):
    order = Input(str, main=True)
    file: Path

    def update(self) -> Status:
        with self.file.open("a") as stream:
            stream.write(f"{self.order}\n")
        return Status.SUCCESS


class Client:
    def __init__(self, port: int, token: str) -> None:
        self._port, self._headers = port, {"Authorization": f"Bearer {token}"}
        self.acknowledged: list[str] = []
        self.repeats = 0  # orders that had been accepted, though the kill took the acknowledgement
        self.done: set[str] = set()
        self.undone: set[str] = set()  # seen as done, and later as something else

    def request(self, path: str, body: object = None) -> tuple[int, dict]:
        connection = http.client.HTTPConnection("127.0.0.1", self._port, timeout=30)
        try:
            content = None if body is None else json.dumps(body)
            connection.request("GET" if body is None else "POST", f"/v1/{path}", content, self._headers)
            response = connection.getresponse()
            return response.status, json.loads(response.read())
        except (OSError, http.client.HTTPException):
            return 0, {}
        finally:
            connection.close()

    def send_one(self) -> int:
        number = len(self.acknowledged)
        status, _ = self.request("orders", {"id": f"o{number}", "fields": {"n": number}})
        if status in (200, 201):
            self.acknowledged.append(f"o{number}")
            self.repeats += status == 200
        return status

    def look(self, query: str) -> dict[str, str]:
        statuses = {o["id"]: o["status"] for o in self.request(f"orders?{query}")[1].get("orders", ())}
        self.undone |= {name for name in self.done & statuses.keys() if statuses[name] != "done"}
        self.done |= {name for name, status in statuses.items() if status == "done"}
        return statuses

    def await_run(self) -> None:
        deadline = time.monotonic() + 60
        while self.request("status")[1].get("state") != "running":
            assert time.monotonic() < deadline, "the run did not start"
            time.sleep(0.02)


def main() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name, socket.create_server(("127.0.0.1", 0)) as probe:
        folder, port, chance = (
            Path(name),
            probe.getsockname()[1],
            random.Random(int(os.environ.get("SEED", 1))),
        )
        probe.close()
        (folder / "m.yaml").write_text(MISSION)
        (folder / "r.yaml").write_text("base: {footprint: {radius: 0.2}}")
        HandOver.file, state = folder / "handed", folder / "state"
        mission = load_mission(Request(folder / "m.yaml", folder / "r.yaml", plugins=[HandOver]))
        prepare(mission, RunOptions()).run()  # loads the kernels, and ends for want of orders
        live_page(mission, [], None, 0)  # imports the server
        client = Client(port, lasting_token(folder / "token"))

        def start() -> int:
            if child := os.fork():
                return child
            try:
                logging.disable()
                sys.stderr, observers = open(os.devnull, "w"), []  # noqa: SIM115
                page = live_page(mission, observers, None, port, folder / "token")
                session = prepare(mission, RunOptions(speed=20.0, state=state, resume=True), observers)
                with page:
                    session.run()
            finally:
                os._exit(0)

        busy = 0
        for number in range(KILLS):
            child, starting = start(), number % 10 == 0  # one kill in ten may strike while the run starts
            if not starting:
                client.await_run()
            killer = threading.Timer(chance.uniform(0, 0.4), os.kill, (child, signal.SIGKILL))
            killer.start()
            while killer.is_alive():
                client.send_one()
                client.look("status=done&limit=10"), client.look("status=waiting,active&limit=10")
                time.sleep(chance.uniform(0, 0.1))
            os.waitpid(child, 0)
            busy += state.exists() and bool(json.loads(state.read_text())["snapshot"]["orders"]["held"])

        child = start()
        try:
            client.await_run()
            client.send_one()
            deadline = time.monotonic() + 300
            while client.request("status")[1]["open_orders"] and time.monotonic() < deadline:
                time.sleep(0.1)
            statuses = client.look("limit=10000")
        finally:
            os.kill(child, signal.SIGTERM)
            os.waitpid(child, 0)
        delivered = Counter(json.loads(state.read_text())["snapshot"]["blackboard"]["delivered"])
        handed = Counter(HandOver.file.read_text().split())
    lost = [name for name in client.acknowledged if statuses.get(name) != "done" or not handed[name]]
    yield Figure(f"kills that found an order under way, of {KILLS}", busy)
    yield Figure("orders acknowledged", len(client.acknowledged))
    yield Figure("of those, sent again because a kill took the reply", client.repeats)
    yield Figure("orders lost", len(lost), at_most=0)
    yield Figure(
        "orders done twice", len(client.undone | {n for n in delivered if delivered[n] > 1}), at_most=0
    )
    yield Figure(
        "steps repeated, as a kill fell between the act and its saving", handed.total() - len(handed)
    )
