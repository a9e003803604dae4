import socket

import pytest

from tests.support import cli
from tests.view.web.served import eventually

READS = ["/", "/api/state", "/api/outline/0", "/api/map/0", "/api/source"]
ORDERS = [("/api/control", {"action": "stop"}), ("/api/edit", {"text": "tree: succeed", "apply": True})]
STRANGERS = [
    {"Authorization": None},
    {"Authorization": "Bearer wrong"},
    {"Authorization": "Bearer é"},
    {"Origin": "http://elsewhere.example"},
    {"Origin": "null"},
    {"Host": "rebound.example"},
    {"Host": "127.0.0.1.rebound.example"},
]


def test_no_route_reads_or_acts_for_a_stranger(run):
    assert {run.request(path)[0] for path in READS} == {200}
    for headers in STRANGERS:
        for path, order in [*((path, None) for path in READS), *ORDERS]:
            assert run.request(path, order, **headers)[0] == 403, (path, headers)
    ticks = len(run.frames)
    eventually(lambda: len(run.frames) > ticks + 2)
    assert run.running("spin")


def test_only_the_scripts_and_styles_are_open(run):
    assert run.request("/static/main.js", Authorization=None)[0] == 200
    assert run.request("/static/../routes.py", Authorization=None)[0] == 404
    assert run.request("/static/../api/state", Authorization=None)[0] == 404


def test_each_run_has_a_token_of_its_own(serve, mission):
    first, second = serve(mission), serve(mission)
    assert second.request("/api/state", Authorization=f"Bearer {first.token}")[0] == 403


def test_a_client_that_never_reads_or_finishes_holds_up_neither_ticks_nor_stop(run):
    head = f"Host: 127.0.0.1\r\nAuthorization: Bearer {run.token}\r\n"
    with socket.create_connection(("127.0.0.1", run.port)) as deaf:
        with socket.create_connection(("127.0.0.1", run.port)) as mute:
            deaf.sendall(f"GET /api/state HTTP/1.1\r\n{head}\r\n".encode() * 200)
            mute.sendall(f"POST /api/control HTTP/1.1\r\n{head}Content-Length: 99\r\n\r\n{{".encode())
            ticks = len(run.frames)
            eventually(lambda: len(run.frames) > ticks + 5)
            run.stop()
        assert run.result.reason == "stopped"


@pytest.mark.parametrize("body", [b"", b"[1]", b"{", b"\xff", b"[" * 100_000])
def test_an_order_that_is_no_object_is_refused(run, body):
    assert run.request("/api/control", body)[0] == 400


def test_a_port_in_use_is_refused_before_anything_moves(mission):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        process = cli("run", mission, "--view", "--port", taken.getsockname()[1])
    assert (process.returncode, process.stdout) == (2, "")
    assert "is in use" in process.stderr
