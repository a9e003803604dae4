"""The page's HTTP interface.

Pages poll rather than hold a stream open. A browser allows six connections to a host, so a sixth page with
a stream would leave none for the stop button; and a page that is slow or gone simply asks less often.
"""

from __future__ import annotations

import asyncio
import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from missiontree.config.world import empty_world
from missiontree.core.errors import InputError
from missiontree.core.files import MAX_TEXT_BYTES, Files, decode_text
from missiontree.core.units import to_number
from missiontree.language.load import Mission
from missiontree.runtime.session import Session
from missiontree.view.web.api import Api
from missiontree.view.web.colour_editor import ColourEditor
from missiontree.view.web.controls import Controls
from missiontree.view.web.editor import Editor, StaleFile, plain_problems
from missiontree.view.web.feed import Feed, to_json
from missiontree.view.web.site_editor import SiteEditor, site_of
from missiontree.view.web.snapshot_store import SnapshotStore

_STATIC = Path(__file__).parent / "static"
_JSON = "application/json"
_PATIENCE = 30.0  # s for the loop to take up an order


class Routes:
    """A replay has only a `feed`."""

    def __init__(
        self,
        feed: Feed,
        controls: Controls | None = None,
        editor: Editor | None = None,
        site: SiteEditor | None = None,
        api: Api | None = None,
        colours: ColourEditor | None = None,
    ) -> None:
        self._site_editor, self._api, self._colour_editor = site, api, colours
        self._feed = feed
        self._controls = controls
        self._editor = editor

    def app(self) -> Starlette:
        work = [Mount("/v1", self._api.app()), Route("/operator", self._operator)] if self._api else []
        routes = [
            *work,
            Route("/api/state", self._state),
            Route("/api/outline/{version:int}", self._outline),
            Route("/api/map/{version:int}", self._map),
            Route("/api/source", self._source),
            Route("/api/control", self._control, methods=["POST"]),
            Route("/api/edit", self._edit, methods=["POST"]),
            Route("/api/site", self._site, methods=["GET", "POST"]),
            Route("/api/picture/{number:int}", self._picture),
            Route("/api/colours", self._colours, methods=["GET", "POST"]),
            Route("/", self._page),
            Mount("/static", StaticFiles(directory=_STATIC)),
        ]
        return Starlette(routes=routes, exception_handlers={InputError: _refused})

    async def _page(self, request: Request) -> Response:
        return FileResponse(_STATIC / "index.html")

    async def _operator(self, request: Request) -> Response:
        return FileResponse(_STATIC / "operator.html")

    async def _site(self, request: Request) -> Response:
        editor = self._site_editor
        if request.method == "POST":
            if editor is None:
                raise InputError.at("a replay", "cannot be edited")
            return JSONResponse(await run_in_threadpool(editor.save, await _body(request)))
        if editor is not None:
            return JSONResponse(await run_in_threadpool(editor.source))
        session = getattr(self._feed, "session", None)
        return JSONResponse(site_of(session.mission.world.layout if session else empty_world().layout))

    async def _state(self, request: Request) -> Response:
        feed = self._feed
        await asyncio.sleep(feed.until_lull())
        run = {
            "ending": feed.ending,
            "controls": self._controls.state() if self._controls else None,
            "span": feed.span if isinstance(feed, SnapshotStore) else None,
        }
        snapshot = feed.snapshot(_number(request, "at"))
        history = feed.history.since(int(_number(request, "cursor")))
        return Response(
            b'{"run":%b,"history":%b,"now":%b}' % (to_json(run), to_json(history), snapshot), media_type=_JSON
        )

    async def _outline(self, request: Request) -> Response:
        outline = self._feed.outline(request.path_params["version"])
        return Response(outline, 200 if outline else 404, media_type=_JSON)

    async def _map(self, request: Request) -> Response:
        cells = await run_in_threadpool(self._feed.map_cells, request.path_params["version"])
        return Response(cells, headers={"content-encoding": "gzip"}) if cells else Response(status_code=404)

    async def _picture(self, request: Request) -> Response:
        jpeg = self._feed.picture(request.path_params["number"])
        return Response(jpeg, media_type="image/jpeg") if jpeg else Response(status_code=404)

    async def _colours(self, request: Request) -> Response:
        if (editor := self._colour_editor) is None:
            raise InputError.at("a replay", "cannot be edited")
        if request.method == "POST":
            return JSONResponse(await run_in_threadpool(editor.teach, await _body(request)))
        return JSONResponse(editor.source())

    async def _source(self, request: Request) -> Response:
        if not hasattr(self._feed, "session"):
            raise InputError.at("the run", "has not begun")
        mission = self._feed.session.mission
        if self._editor is None:
            text = decode_text(mission.files.seen[Files.key(mission.file.path)], str(mission.file.path))
            return JSONResponse({"text": text, "saved": True, "writable": False})
        return JSONResponse(self._editor.source(mission, from_disk="disk" in request.query_params))

    async def _control(self, request: Request) -> Response:
        order = await _body(request)
        if self._controls is None:
            raise InputError.at("a replay", "cannot be steered")
        if order.get("action") == "stop":
            self._controls.stop()
        else:
            await self._between_ticks(partial(self._controls.act, order))
        return JSONResponse({"problems": []})

    async def _edit(self, request: Request) -> Response:
        """`{"text": ...}` is only checked; with `apply` it replaces the tree, with `save` the file too."""
        order, editor, controls = await _body(request), self._editor, self._controls
        if editor is None or controls is None:
            raise InputError.at("a replay", "cannot be edited")
        edited = await run_in_threadpool(editor.check, str(order.get("text", "")))
        answer: dict[str, Any] = {"problems": plain_problems(edited.warnings)}
        revision = str(order.get("revision"))
        if order.get("save"):
            editor.refuse_unless_saveable(revision)
        if order.get("apply") or (order.get("save") and controls.session):
            await self._between_ticks(partial(_swap, edited))
        if order.get("save"):
            answer["revision"] = await run_in_threadpool(editor.save, edited, revision)
        return JSONResponse(answer)

    async def _between_ticks(self, call: Callable[[Session], None]) -> None:
        assert self._controls is not None
        try:
            await asyncio.wait_for(asyncio.wrap_future(self._controls.soon(call)), _PATIENCE)
        except asyncio.TimeoutError:
            raise InputError.at(
                "the run", "did not take this up; it has ended, or a behaviour hangs"
            ) from None


def _swap(edited: Mission, session: Session) -> None:
    session.swap(edited)
    session.context.say("the edit was applied")


def _number(request: Request, name: str) -> float:
    try:
        return to_number(request.query_params.get(name, "0"), "")
    except ValueError as error:
        raise InputError.at(name, str(error)) from None


async def _body(request: Request) -> dict[str, Any]:
    content = b""
    async for chunk in request.stream():
        content += chunk
        if len(content) > 2 * MAX_TEXT_BYTES:
            raise InputError.at("the request", "is too large")
    try:
        order = json.loads(content)
    except (ValueError, RecursionError):
        order = None
    if not isinstance(order, dict):
        raise InputError.at("the request", "must be a JSON object")
    return order


def _refused(request: Request, error: Exception) -> Response:
    assert isinstance(error, InputError)
    content = to_json({"problems": plain_problems(error.problems)})
    return Response(content, 409 if isinstance(error, StaleFile) else 400, media_type=_JSON)
