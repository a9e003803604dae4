"""The nodes of BehaviorTree.CPP and the control nodes of Nav2, each as the nodes that behave the same."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial

from missiontree.behaviours.control.branching import IfThenElse, Quorum, Switch, WhileDoElse
from missiontree.behaviours.control.composites import (
    Fallback,
    Parallel,
    ReactiveFallback,
    ReactiveSequence,
    Sequence,
)
from missiontree.behaviours.control.decorators import AlwaysFail, AlwaysSucceed, Invert, Timeout
from missiontree.behaviours.control.loops import ForEach, Recovery, Repeat, Retry
from missiontree.behaviours.control.memory import RoundRobin, RunOnce, SequenceWithMemory
from missiontree.behaviours.control.pipeline import Pipeline, Rate
from missiontree.behaviours.framework.node import Node
from missiontree.behaviours.general.basics import Fail, Succeed, Wait
from missiontree.language.expressions.tree import Expr
from missiontree.language.groot.draft import Draft, assignment, assignments_of, node, test_of
from missiontree.language.groot.scripts import negation
from missiontree.language.groot.skipping import unless
from missiontree.language.groot.source import Source


def _chain(kind: type[Node], skips_succeed: bool, source: Source) -> Draft:
    draft = node(kind)
    for element, child in zip(source.element.children, source.children(skips=skips_succeed), strict=True):
        is_made_up = child.kind is kind and element.tag != source.element.tag and not child.name
        if is_made_up and kind in (Sequence, Fallback):  # one of these inside another adds nothing
            child.children[0].comments[:0] = child.comments
            draft.children += child.children
        else:
            draft.children.append(child)
    if skips_succeed != source.skip_succeeds and source.document.skips_within(source.element):
        source.note(
            f"if all its children are skipped it {'succeeds' if skips_succeed else 'fails'} instead of being skipped"
        )
    return draft


def _sequence_with_memory(source: Source) -> Draft:
    draft = _chain(SequenceWithMemory, True, source)
    draft.inputs = {} if source.is_version_4 else {"forget_on_halt": True}
    return draft


def _round_robin(source: Source) -> Draft:
    draft = _chain(RoundRobin, False, source)
    if source.is_version_4 and "wrap_around" not in source.unread:
        source.note("taken as in today's Nav2, where it does not wrap round; remove 'wrap' for an older Nav2")
    if not source.flag("wrap_around", default=not source.is_version_4):
        draft.inputs["wrap"] = False
    return draft


def _threshold(source: Source, names: tuple[str, ...], default: str) -> int:
    """A negative count goes back from the number of children."""
    given = source.whole(next((name for name in names if name in source.unread), names[0]), default)
    if isinstance(given, str):
        raise source.error("its counts must be plain numbers")
    count = len(source.element.children)
    threshold = given if given >= 0 else count + given + 1
    if not 1 <= threshold <= count:
        raise source.error(f"a count of {given} does not suit {count} children")
    return threshold


def _parallel(source: Source) -> Draft:
    count = len(source.element.children)
    only_successes = "threshold" in source.unread  # before version 3.5
    needed = _threshold(source, ("success_count", "success_threshold", "threshold"), "-1")
    fatal = _threshold(source, ("failure_count", "failure_threshold"), "-1" if only_successes else "1")
    draft = node(Parallel if fatal > count - needed else Quorum, *source.children(skips=needed == count))
    if needed < count:
        draft.inputs["until"] = "any" if needed == 1 else needed
    if draft.kind is Quorum:
        draft.inputs["failures"] = fatal
    if any(map(source.document.can_skip, source.element.children)):
        status = "succeeded" if needed == count else "failed"
        source.note(f"a skipped child counts as {status}, and is not tried again while the others run")
    return draft


def _parallel_all(source: Source) -> Draft:
    """It lets every child finish, so the failures are counted in a key."""
    place = source.place
    key = Expr("key", place, value=f"failures_{place.line}_{place.column}")
    fatal = Expr("const", place, value=_threshold(source, ("max_failures",), "1"))
    one_more = [(key.value, Expr("+", place, (key, Expr("const", place, value=1))))]
    counted = [node(Fallback, child, *assignments_of(one_more)) for child in source.children(skips=True)]
    return node(
        Sequence,
        assignment({key.value: 0}),
        node(Parallel, *counted),
        test_of(Expr("<", place, (key, fatal))),
    )


def _branches(kind: type[Node], source: Source) -> Draft:
    if source.element.children and source.document.can_skip(source.element.children[0]):
        source.note("a skipped test counts as failed")
    return node(kind, *source.children(2, 3, skips=[False, source.skip_succeeds, source.skip_succeeds]))


def _switch(count: int, source: Source) -> Draft:
    cases = [source.value(f"case_{number + 1}") for number in range(count)]
    return node(Switch, *source.children(count + 1, count + 1), value=source.value("variable"), cases=cases)


def _forced(kind: type[Node], source: Source) -> Draft:
    draft = node(kind, source.child())
    if (kind is AlwaysSucceed) != source.skip_succeeds and source.document.can_skip(
        source.element.children[0]
    ):
        source.note("it forces the status of a skipped child too")
    return draft


def _counted(kind: type[Node], port: str, attribute: str, source: Source) -> Draft:
    count = source.whole(attribute)
    child = source.child()
    if isinstance(count, int) and (count < -1 or (count == 0 and kind is Retry)):
        raise source.error(f"with {attribute}={count} its child never runs")
    if (kind is Repeat) == source.skip_succeeds and source.document.can_skip(source.element.children[0]):
        source.note(f"a skipped child uses up one of its {port}, instead of ending it")
    return node(kind, child, **{port: "forever" if count == -1 else count})


def _seconds(source: Source, attribute: str) -> str:
    milliseconds = source.whole(attribute)
    if isinstance(milliseconds, str):
        return f"{milliseconds} / 1000"
    return f"{milliseconds} ms" if milliseconds % 1000 else str(milliseconds // 1000)


def _timeout(source: Source) -> Draft:
    seconds = _seconds(source, "msec")
    return (
        node(Sequence, source.child()) if seconds == "0" else node(Timeout, source.child(), seconds=seconds)
    )


def _run_once(source: Source) -> Draft:
    skipped = "succeed" if source.skip_succeeds else "fail"
    return node(RunOnce, source.child(), then=skipped if source.flag("then_skip", default=True) else "same")


def _status_is_success(source: Source, attribute: str, default: str) -> bool:
    status = source.text(attribute, default)
    if status not in ("SUCCESS", "FAILURE", "SKIPPED"):
        raise source.error(f"{attribute}='{status[:40]}' has no counterpart")
    return source.skip_succeeds if status == "SKIPPED" else status == "SUCCESS"


def _precondition(source: Source) -> Draft:
    test = source.script("if").condition()
    if source.unread.get("else") == "RUNNING":
        source.text("else")
        return node(Sequence, node(Retry, test_of(test), attempts="forever"), source.child())
    return unless(negation(test), source.child(), succeeds=_status_is_success(source, "else", "FAILURE"))


def _blackboard_check(source: Source) -> Draft:
    differs = Expr("!=", source.place, (source.operand("value_A"), source.operand("value_B")))
    succeeds = _status_is_success(source, "return_on_mismatch", "FAILURE")
    return unless(differs, source.child(), succeeds=succeeds, reactive=True)


def _loop(source: Source) -> Draft:
    queue = source.value("queue")
    if is_key := bool(re.fullmatch(r"\$\w+", queue)):
        source.note(f"{queue} is read when the loop starts, and is not used up")
    draft = node(ForEach, source.child(skips=True), items=queue if is_key else queue.split(";"))
    if "value" in source.unread:
        text = source.text("value")
        draft.outputs["as"] = source.pointer("value", text) or source.key(text)
    return draft if _status_is_success(source, "if_empty", "SUCCESS") else node(AlwaysFail, draft)


def _recovery(source: Source) -> Draft:
    retries = source.whole("number_of_retries", "1")
    attempts = retries + 1 if isinstance(retries, int) else f"{retries} + 1"
    return node(Recovery, *source.children(2, 2, skips=[source.skip_succeeds, False]), attempts=attempts)


def _rate(source: Source) -> Draft:
    if source.parent and re.match("Reactive|Repeat|KeepRunning", source.parent.id):
        source.note(f"it limits the rate here, although in version 4 {source.parent.id} resets it each time")
    return node(Rate, source.child(), hz=source.value("hz") if "hz" in source.unread else 1)


def _script(source: Source) -> Draft:
    steps = assignments_of(source.script("code").assignments()) or [node(Succeed)]
    return steps[0] if len(steps) == 1 else node(Sequence, *steps)


def _set_blackboard(source: Source) -> Draft:
    text = source.text("output_key")
    key = source.pointer("output_key", text)
    if key and source.is_version_4:
        source.note(f"it writes ${key} itself, not the entry whose name ${key} holds")
    return assignment({key or source.key(text): source.value("value")})


def _no_counterpart(why: str, source: Source) -> Draft:
    raise source.error(why)


LEAVES: dict[str, Callable[[Source], Draft]] = {
    "AlwaysSuccess": lambda source: node(Succeed),
    "AlwaysFailure": lambda source: node(Fail),
    "Sleep": lambda source: node(Wait, seconds=_seconds(source, "msec")),
    "Script": _script,
    "ScriptCondition": lambda source: test_of(source.script("code").condition()),
    "SetBlackboard": _set_blackboard,
}
BUILTINS: dict[str, Callable[[Source], Draft]] = {
    **LEAVES,
    **dict.fromkeys(("Sequence", "AsyncSequence"), partial(_chain, Sequence, True)),
    **dict.fromkeys(("Fallback", "AsyncFallback"), partial(_chain, Fallback, False)),
    "ReactiveSequence": partial(_chain, ReactiveSequence, True),
    "ReactiveFallback": partial(_chain, ReactiveFallback, False),
    **dict.fromkeys(("SequenceWithMemory", "SequenceStar"), _sequence_with_memory),
    "Parallel": _parallel,
    "ParallelAll": _parallel_all,
    "IfThenElse": partial(_branches, IfThenElse),
    "WhileDoElse": partial(_branches, WhileDoElse),
    **{f"Switch{count}": partial(_switch, count) for count in range(2, 7)},
    "Inverter": lambda source: node(Invert, source.child(skips=not source.skip_succeeds)),
    "ForceSuccess": partial(_forced, AlwaysSucceed),
    "ForceFailure": partial(_forced, AlwaysFail),
    "Repeat": partial(_counted, Repeat, "times", "num_cycles"),
    **dict.fromkeys(  # version 3 misspelt it
        ("RetryUntilSuccessful", "RetryUntilSuccesful"), partial(_counted, Retry, "attempts", "num_attempts")
    ),
    "KeepRunningUntilFailure": lambda source: node(Repeat, source.child(skips=True), times="forever"),
    "Timeout": _timeout,
    "Delay": lambda source: node(
        Sequence, node(Wait, seconds=_seconds(source, "delay_msec")), source.child()
    ),
    "RunOnce": _run_once,
    "Precondition": _precondition,
    **{f"BlackboardCheck{kind}": _blackboard_check for kind in ("Int", "Double", "String", "Bool")},
    **{f"Loop{kind}": _loop for kind in ("Int", "Double", "String", "Bool")},
    "RecoveryNode": _recovery,
    "PipelineSequence": partial(_chain, Pipeline, True),
    "RoundRobin": _round_robin,
    "RateController": _rate,
    "UnsetBlackboard": partial(_no_counterpart, "a key cannot be removed; write a value that means 'none'"),
    "TryCatch": partial(_no_counterpart, "use a fallback whose second child cleans up and fails"),
    **dict.fromkeys(
        ("WasEntryUpdated", "SkipUnlessUpdated", "WaitValueUpdate"),
        partial(_no_counterpart, "keys have no time stamps; compare with a copy of the old value"),
    ),
}
