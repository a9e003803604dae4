"""Serves the page from a thread beside the run."""

from __future__ import annotations

import errno
import os
import signal
import socket
import sys
import threading
import time
from types import TracebackType

import uvicorn

from missiontree.core.errors import InputError
from missiontree.view.web.guard import Guard
from missiontree.view.web.routes import Routes
from missiontree.view.web.tokens import new_token

LOOPBACK = "127.0.0.1"
_USUAL_PORT = 8765
_LAST_POLL = 1.0  # s in which whoever waits for an order can learn how it ended


class PageServer:
    """Making one takes the port; `with` serves and prints the address on standard error."""

    def __init__(
        self,
        routes: Routes,
        host: str | None = None,
        port: int | None = None,
        lasting_token: str | None = None,
        *,
        takes_orders: bool = False,
    ) -> None:
        host, token = host or LOOPBACK, lasting_token or new_token()
        self._takes_orders = takes_orders
        self._socket = _listen(host, port)
        # Connections inherit this. Without it, each reply on one that is kept open waits 40 ms for an ACK.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        shown = socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
        self.address = f"http://{shown}:{self._socket.getsockname()[1]}/?token={token}"
        settings = uvicorn.Config(
            Guard(routes.app(), token, host),
            log_config=None,
            log_level="error",
            lifespan="off",
            ws="none",
            timeout_graceful_shutdown=1,
        )
        settings.load()
        self._server = uvicorn.Server(settings)
        self._thread = threading.Thread(target=self._server.run, args=([self._socket],), daemon=True)

    def __enter__(self) -> PageServer:
        self._thread.start()
        print(f"Live view: {self.address}", file=sys.stderr, flush=True)
        if self._takes_orders:
            print(f"Operator's page: {self.address.replace('/?', '/operator?')}", file=sys.stderr, flush=True)
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        if self._takes_orders and error is None:
            time.sleep(_LAST_POLL)
        self._server.should_exit = True
        self._thread.join(5)

    def linger(self) -> None:
        """Keep the page up until Ctrl-C or SIGTERM."""
        leave = threading.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: leave.set())
        print("The page stays up; press Ctrl-C to leave.", file=sys.stderr, flush=True)
        while not leave.wait(0.2):
            pass


def _listen(host: str, port: int | None) -> socket.socket:
    if port is not None and not 0 <= port <= 65535:
        raise InputError.at("--port", "must be from 0 to 65535")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, _USUAL_PORT if port is None else port), family=family)
    except OSError as error:
        if error.errno != errno.EADDRINUSE:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
            raise InputError.at("--host", f"cannot listen on {host}: {cause}") from None
    if port is None:
        return _listen(host, 0)
    raise InputError.at("--port", f"{port} is in use; choose another, or leave it out")
