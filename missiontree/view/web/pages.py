"""The page for a live run, and the page for a recording."""

from __future__ import annotations

from pathlib import Path

from missiontree.core.errors import InputError
from missiontree.language.load import Mission
from missiontree.runtime.observer import Observer
from missiontree.runtime.recording.reader import Recording
from missiontree.runtime.replay.player import Edits, Player
from missiontree.tools.pad import Pad
from missiontree.view.web.api import Api
from missiontree.view.web.colour_editor import ColourEditor
from missiontree.view.web.controls import Controls
from missiontree.view.web.editor import Editor
from missiontree.view.web.feed import Feed
from missiontree.view.web.routes import Routes
from missiontree.view.web.server import PageServer
from missiontree.view.web.site_editor import SiteEditor
from missiontree.view.web.snapshot_store import SnapshotStore
from missiontree.view.web.tokens import lasting_token


def live_page(
    mission: Mission,
    observers: list[Observer],
    host: str | None,
    port: int | None,
    token_file: Path | None = None,
    pad: Pad | None = None,
) -> PageServer:
    """Appends what the page needs to `observers`, which then go to the session."""
    feed, controls = Feed(), Controls(pad)
    api, token = Api(mission, feed, controls), lasting_token(token_file) if token_file else None
    observers += [feed, controls, api]
    routes = Routes(feed, controls, Editor(mission), SiteEditor(mission), api, ColourEditor(mission, feed))
    return PageServer(routes, host, port, token, takes_orders=mission.file.orders is not None)


def show_replay(recording: Recording, edits: Edits, host: str | None, port: int | None) -> None:
    """Serves until Ctrl-C. The scrubber's range grows while the recording is being re-executed."""
    snapshots = SnapshotStore()
    with PageServer(Routes(snapshots), host, port) as page:
        with Player(recording, edits, [snapshots]) as player:
            try:
                while player.advance():
                    player.session.tick()
            except InputError:
                raise
            except Exception:
                pass  # the run ended with this fault, and its recorded result names it
        snapshots.end_as(
            recording.result or {"status": "interrupted", "reason": "the recording was cut short"}
        )
        page.linger()
