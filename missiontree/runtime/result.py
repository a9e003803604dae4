"""How a run ended."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, Literal

from missiontree.behaviours.framework.events import Failure
from missiontree.core.errors import InputError, Place, RunFault
from missiontree.core.values import to_plain

Ending = Literal["success", "failure", "error", "interrupted"]
_EXIT_CODES = {"success": 0, "failure": 1, "error": 3, "interrupted": 130}


@dataclass(frozen=True)
class Result:
    status: Ending
    failure: Failure | None = None
    mission_time: float = 0.0
    wall_time: float = 0.0  # from the first tick to the last
    ticks: int = 0
    blackboard: dict[str, Any] = field(default_factory=dict)  # the top-level keys
    truth: dict[str, Any] | None = None  # when simulated
    report: dict[str, Any] = field(default_factory=dict)  # what the behaviours' beliefs have to say
    exception: BaseException | None = None  # what a behaviour or a driver raised

    @property
    def reason(self) -> str | None:
        """Machine-readable, such as `no_path`; None after a success."""
        return self.failure.reason if self.failure else None

    @property
    def exit_code(self) -> int:
        return _EXIT_CODES[self.status]

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `run --json` prints it."""
        plain = {
            "status": self.status,
            "reason": self.reason,
            "mission_time": self.mission_time,
            "wall_time": self.wall_time,
            "ticks": self.ticks,
            "blackboard": to_plain(self.blackboard),
        }
        if self.failure:
            failure = self.failure
            plain["failure"] = {"message": failure.message, **_located(failure.node, failure.place)}
            if failure.calls:
                steps = (*failure.calls, (failure.node, failure.place))
                plain["failure"]["chain"] = [_located(*step) for step in steps]
        if self.truth is not None:
            plain["truth"] = to_plain(self.truth)
        if self.report:
            plain["report"] = to_plain(self.report)
        return plain


def _located(node: str, place: Place | None) -> dict[str, Any]:
    where = {"file": place.file, "line": place.line, "column": place.column} if place else {}
    return {"node": node or None, **where}


def unstopped(status: Ending, failure: Failure | None, fault: RunFault) -> tuple[Ending, Failure]:
    """A stop that never showed makes any ending an error. An earlier error keeps its reason, as the cause."""
    if failure and failure.reason == fault.reason:
        return "error", failure
    if failure and status == "error":
        return "error", replace(failure, message=f"{failure.message}. {fault.message}")
    before = f"{failure.reason}: {failure.message}" if failure and failure.message else status
    return "error", Failure(fault.reason, f"{fault.message} (the run had ended with {before})")


def bad_input(error: InputError) -> Result:
    """What `run --json` prints for a run that was refused."""
    first = next(problem for problem in error.problems if not problem.warning)
    return Result("error", Failure("bad_input", first.message, place=first.place))
