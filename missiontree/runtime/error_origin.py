"""From an exception to a failure that names the node it came from."""

from __future__ import annotations

import sysconfig
import traceback

from missiontree.behaviours.framework.events import Failure
from missiontree.behaviours.framework.node import Node, calls_above
from missiontree.core.errors import RunFault, SkillFailure
from missiontree.core.files import PACKAGE

_LIBRARIES = (f"{PACKAGE}/", sysconfig.get_path("stdlib"), sysconfig.get_path("purelib"))


def explain(error: BaseException) -> Failure:
    frames = list(traceback.walk_tb(error.__traceback__))
    owners = [frame.f_locals.get("self") for frame, _ in reversed(frames)]
    node = next((owner for owner in owners if isinstance(owner, Node)), None)
    if isinstance(error, RunFault | SkillFailure):
        reason, message = error.reason, error.message
    else:
        places = [f"{frame.f_code.co_filename}:{line}" for frame, line in frames]
        # The last line that a user wrote tells them more than the library line that it called.
        own = [place for place in places if not place.startswith(_LIBRARIES)]
        raised_at = f" (raised at {(own or places)[-1]})" if places else ""
        reason, message = "exception", f"{type(error).__name__}: {error}{raised_at}"
    wiring = getattr(node, "wiring", None)
    return (
        Failure(reason, message, node.name, wiring.place, calls_above(node))
        if node and wiring
        else Failure(reason, message)
    )
