"""The HTTP API under /v1: orders, questions, the robot's status, and stop. docs/orders.md is its contract."""

from __future__ import annotations

import asyncio
from typing import Any

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from missiontree.behaviours.beliefs.orders import ENDINGS
from missiontree.core.clock import SimClock
from missiontree.core.errors import suggest
from missiontree.core.values import to_plain
from missiontree.language.load import Mission
from missiontree.runtime.observer import Frame
from missiontree.runtime.orders.desk import Channel
from missiontree.runtime.orders.journal import OPEN
from missiontree.runtime.orders.ledger import REMEMBERED
from missiontree.runtime.orders.requests import MAX_BYTES, Refusal, only_keys, read_object
from missiontree.view.web.controls import Controls
from missiontree.view.web.feed import Feed
from missiontree.view.web.lull import Lull

_CODES = {
    "malformed": 400,
    "not_found": 404,
    "conflict": 409,
    "too_large": 413,
    "too_fast": 429,
    "queue_full": 429,
    "not_running": 503,
    "not_saved": 503,
}
_BODY_WITHIN = 10.0  # s
_LONGEST_HOLD = 0.1  # s; a longer period would keep STOP waiting behind other requests
_MOST_LISTED = 200


class Api(Channel):
    def __init__(self, mission: Mission, feed: Feed, controls: Controls) -> None:
        self._mission, self._feed, self._controls = mission, feed, controls
        self._lull = Lull()

    def tick(self, frame: Frame) -> None:
        clock = self._feed.session.clock
        speed = clock.speed if isinstance(clock, SimClock) else 1.0
        self._lull.note_tick(min(self._mission.robot.period / speed, _LONGEST_HOLD) if speed else 0.0)

    def app(self) -> ASGIApp:
        routes = [
            Route("/orders", self._submit, methods=["POST"]),
            Route("/orders", self._orders),
            Route("/orders/{id}", self._order),
            Route("/orders/{id}", self._cancel, methods=["DELETE"]),
            Route("/status", self._status),
            Route("/form", self._form),
            Route("/questions", self._questions),
            Route("/questions/{id}", self._answer, methods=["POST"]),
            Route("/stop", self._stop, methods=["POST"]),
        ]
        app = Starlette(routes=routes, exception_handlers={Refusal: _refused, HTTPException: _unrouted})

        async def between_ticks(scope: Scope, receive: Receive, send: Send) -> None:
            if scope["path"] != "/v1/stop":
                self._lull.wait_if_busy()
            await app(scope, receive, send)

        return between_ticks

    async def _submit(self, request: Request) -> Response:
        record, is_new = await asyncio.wrap_future(self.desk.ledger.submit(await _body(request)))
        return JSONResponse(record, 201 if is_new else 200)

    async def _orders(self, request: Request) -> Response:
        query, known = request.query_params, (*OPEN, *ENDINGS)
        wanted = query["status"].split(",") if "status" in query else known
        for status in set(wanted) - set(known):
            raise Refusal("malformed", f"unknown status '{status[:40]}'; {suggest(status, known)}")
        if (limit := _whole_number(query.get("limit", str(_MOST_LISTED)))) is None:
            raise Refusal("malformed", "the limit is a whole number")
        ended = REMEMBERED if "status" in query else limit
        found = [
            r for r in self.desk.ledger.records(ended if {*wanted} - {*OPEN} else 0) if r["status"] in wanted
        ]
        open_ones = sorted((r for r in found if r["status"] in OPEN), key=_turn)
        listed = [*open_ones, *(r for r in reversed(found) if r["status"] not in OPEN)]
        return JSONResponse({"orders": listed[:limit], "open": self.desk.ledger.open_count})

    async def _order(self, request: Request) -> Response:
        return JSONResponse(self.desk.ledger.get(request.path_params["id"]))

    async def _cancel(self, request: Request) -> Response:
        return JSONResponse(await asyncio.wrap_future(self.desk.ledger.cancel(request.path_params["id"])))

    async def _status(self, request: Request) -> Response:
        session, ending = getattr(self._feed, "session", None), self._feed.ending
        battery = session and session.context.observation.battery
        state = (
            "ended"
            if ending
            else "starting"
            if session is None
            else "paused"
            if session.paused
            else "running"
        )
        status = {
            "mission": self._mission.name,
            "state": state,
            "ending": ending,
            "time": session and session.context.now,
            "pose": session and to_plain(session.context.pose),
            "battery": battery and battery.charge,
            "charging": battery and battery.charging,
            "open_orders": self.desk.ledger.open_count,
            "questions": self.desk.questions(),
        }
        return JSONResponse(status)

    async def _form(self, request: Request) -> Response:
        form, places = self.desk.ledger.form, self.desk.ledger.places
        named = self._mission.world.layout.places or places
        return JSONResponse({"orders": form and form.model_dump(), "places": [*named]})

    async def _questions(self, request: Request) -> Response:
        return JSONResponse({"questions": self.desk.questions()})

    async def _answer(self, request: Request) -> Response:
        body, number = await _body(request), _whole_number(request.path_params["id"])
        if number is None:
            raise Refusal("not_found", "a question's id is a whole number")
        only_keys(body, ("answer",))
        return JSONResponse({"id": number, "answer": self.desk.answer(number, body.get("answer"))})

    async def _stop(self, request: Request) -> Response:
        self._controls.stop()
        return JSONResponse({})


def _whole_number(text: str) -> int | None:
    return int(text) if text.isdecimal() and len(text) < 10 else None


def _turn(record: dict[str, Any]) -> tuple[bool, int]:
    return record["status"] != "active", -record["priority"]


async def _body(request: Request) -> dict[str, Any]:
    async def read() -> bytes:
        content = b""
        async for chunk in request.stream():
            content += chunk
            if len(content) > MAX_BYTES:
                break
        return content

    try:
        return read_object(await asyncio.wait_for(read(), _BODY_WITHIN))
    except (ClientDisconnect, asyncio.TimeoutError):
        raise Refusal("malformed", "the request's body did not arrive whole") from None


def _refused(request: Request, error: Exception) -> Response:
    assert isinstance(error, Refusal)
    code = _CODES[error.reason]
    return JSONResponse(error.to_dict(), code, {"retry-after": "1"} if code == 429 else None)


def _unrouted(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    refusal = Refusal("not_found", f"the API has no {request.method} for this path")
    return JSONResponse(refusal.to_dict(), error.status_code)
