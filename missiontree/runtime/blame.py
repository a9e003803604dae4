"""From an exception to a failure that names the node it came from."""

from __future__ import annotations

import traceback

from missiontree.behaviours.framework.events import Failure
from missiontree.behaviours.framework.node import Node
from missiontree.core.errors import RunFault, SkillFailure


def explain(error: BaseException) -> Failure:
    frames = list(traceback.walk_tb(error.__traceback__))
    owners = [frame.f_locals.get("self") for frame, _ in reversed(frames)]
    node = next((owner for owner in owners if isinstance(owner, Node)), None)
    if isinstance(error, RunFault | SkillFailure):
        reason, message = error.reason, error.message
    else:
        raised_at = f" (raised at {frames[-1][0].f_code.co_filename}:{frames[-1][1]})" if frames else ""
        reason, message = "exception", f"{type(error).__name__}: {error}{raised_at}"
    wiring = getattr(node, "wiring", None)
    return Failure(reason, message, node.name, wiring.place) if node and wiring else Failure(reason, message)
