"""Names that later releases of BehaviorTree.CPP took, and that a version 3 project may have used for its own nodes."""

from __future__ import annotations

from missiontree.language.groot.builtin import LEAVES
from missiontree.language.groot.xml_reader import Element

_NOT_PORTS = ("ID", "name")
# For each: the attributes that the built-in node needs, and those that it may have. None where it has no counterpart.
_LATER: dict[str, tuple[set[str], set[str]] | None] = {
    "Sleep": ({"msec"}, set()),
    "Delay": ({"delay_msec"}, set()),
    "RunOnce": (set(), {"then_skip"}),
    "Precondition": ({"if"}, {"else"}),
    "ParallelAll": (set(), {"max_failures"}),
    **dict.fromkeys(("Script", "ScriptCondition"), ({"code"}, set())),
    **{f"Loop{kind}": ({"queue"}, {"value", "if_empty"}) for kind in ("Int", "Double", "String", "Bool")},
    **dict.fromkeys(
        ("AsyncSequence", "AsyncFallback", "IfThenElse", "WhileDoElse", "KeepRunningUntilFailure"),
        (set(), set()),
    ),
    **dict.fromkeys(
        ("UnsetBlackboard", "TryCatch", "WasEntryUpdated", "SkipUnlessUpdated", "WaitValueUpdate")
    ),
}


def is_projects_own(name: str, use: Element) -> bool:
    """For a node of a version 3 file: whether it only shares a built-in's name."""
    if name not in _LATER:
        return False
    if (ports := _LATER[name]) is None:
        return True
    needed, allowed = ports
    given = {attribute for attribute in use.attributes if attribute not in _NOT_PORTS and attribute[0] != "_"}
    return not needed <= given <= needed | allowed or bool(use.children) == (name in LEAVES)
