"""A run with its page's server, in this process, and a client for it."""

import http.client
import json
import threading
import time
from contextlib import ExitStack
from urllib.parse import urlsplit

from missiontree.language.load import load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.runtime.observer import Observer
from missiontree.view.web.pages import live_page

PATIENCE = 60  # s; reached only when something is broken


def eventually(probe):
    deadline = time.monotonic() + PATIENCE
    while not (found := probe()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return found


class Client:
    def __init__(self, address):
        parts = urlsplit(address)
        self.port, self.token = parts.port, parts.query.removeprefix("token=")

    def request(self, path, order=None, **headers):
        """The status and the body. A header of None is left out."""
        headers = {"Authorization": f"Bearer {self.token}", **headers}
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
        body = order if order is None or isinstance(order, bytes) else json.dumps(order)
        try:
            sent = {name: value for name, value in headers.items() if value is not None}
            connection.request("GET" if order is None else "POST", path, body, sent)
            response = connection.getresponse()
            content = response.read()
        finally:
            connection.close()
        is_json = content and response.getheader("content-type") == "application/json"
        return response.status, json.loads(content) if is_json else content

    def state(self, query=""):
        return self.request(f"/api/state?{query}")[1]

    def control(self, action, **details):
        return self.request("/api/control", {"action": action, **details})

    def nodes(self):
        """By name, each with its status letter."""
        now = eventually(lambda: self.state()["now"])
        nodes = self.request(f"/api/outline/{now['outline']}")[1]["nodes"]
        return {n["name"]: {**n, "status": status} for n, status in zip(nodes, now["statuses"], strict=True)}

    def running(self, name):
        return self.nodes().get(name, {}).get("status") == "R"


class Served(ExitStack, Client, Observer):
    def __init__(self, request, observers=(), **options):
        ExitStack.__init__(self)
        self.frames, self.result = [], None
        mission, observers = load_mission(request), [*observers, self]
        page = live_page(mission, observers, None, 0)
        self.session = prepare(mission, RunOptions(**{"speed": 1.0, **options}), observers)
        self.enter_context(page)
        Client.__init__(self, page.address)
        self._thread = threading.Thread(target=self.session.run)
        self._thread.start()
        self.callback(self.stop)
        eventually(lambda: self.state()["now"])

    def tick(self, frame):
        self.frames.append(frame)

    def finish(self, result, events):
        self.result = result

    def stop(self):
        self.control("stop")
        self._thread.join(PATIENCE)
