"""The `_skipIf`, `_onSuccess` and similar attributes, as nodes round the one that has them."""

from __future__ import annotations

from missiontree.behaviours.control.branching import IfThenElse
from missiontree.behaviours.control.composites import Fallback, ReactiveFallback, ReactiveSequence, Sequence
from missiontree.behaviours.control.decorators import AlwaysFail
from missiontree.behaviours.control.memory import OnHalt
from missiontree.behaviours.general.basics import Fail
from missiontree.language.expressions.tree import Expr
from missiontree.language.groot.document import POSTCONDITIONS, PRECONDITIONS
from missiontree.language.groot.draft import Draft, assignments_of, node, test_of
from missiontree.language.groot.scripts import negation
from missiontree.language.groot.source import Source
from missiontree.language.unparse import written_value


def unless(test: Expr, draft: Draft, *, succeeds: bool, reactive: bool = False) -> Draft:
    """Runs `draft` unless the test is true, and then succeeds or fails without it."""
    if succeeds:
        return node(ReactiveFallback if reactive else Fallback, test_of(test), draft)
    return node(ReactiveSequence if reactive else Sequence, test_of(negation(test)), draft)


class Conditions:
    """Takes the attributes from `source` when it is made."""

    def __init__(self, source: Source) -> None:
        for attribute in (*PRECONDITIONS, *POSTCONDITIONS):
            if not source.unread.get(attribute, "").strip():
                source.unread.pop(attribute, None)
        self._tests = {a: source.script(a).condition() for a in PRECONDITIONS if a in source.unread}
        self._scripts = {a: source.script(a).assignments() for a in POSTCONDITIONS if a in source.unread}
        self._source = source

    def around(self, draft: Draft) -> Draft:
        """A forced status runs the post-conditions, and a skip does not."""
        tests, skip_succeeds = self._tests, self._source.skip_succeeds
        for key, expr in self._scripts.get("_onHalted", ()):
            draft = node(OnHalt, draft, value=written_value(expr, as_expression=True))
            draft.outputs["key"] = key
        forced = [attribute for attribute in ("_successIf", "_failureIf") if attribute in tests]
        for attribute in forced:
            draft = unless(tests[attribute], draft, succeeds=attribute == "_successIf")
        draft = self._with_postconditions(draft)
        if "_while" in tests:
            draft = unless(negation(tests["_while"]), draft, succeeds=skip_succeeds, reactive=True)
            if forced:
                self._source.note(f"_while is tested before {forced[0]}, not after it")
        if "_skipIf" in tests:
            test = tests["_skipIf"]
            if forced:  # those come first
                test = Expr("and", test.place, (*(negation(tests[attribute]) for attribute in forced), test))
            draft = unless(test, draft, succeeds=skip_succeeds)
        return draft

    def _with_postconditions(self, draft: Draft) -> Draft:
        on_success, on_failure = (
            assignments_of([*self._scripts.get(attribute, ()), *self._scripts.get("_post", ())])
            for attribute in ("_onSuccess", "_onFailure")
        )
        if not (on_success or on_failure):
            return draft
        if self._source.document.skips_within(self._source.element):
            self._source.note("its post-conditions also run when all its children are skipped")
        if not on_failure:
            return node(Sequence, draft, *on_success)
        failing = (
            node(AlwaysFail, *on_failure) if len(on_failure) == 1 else node(Sequence, *on_failure, node(Fail))
        )
        if not on_success:
            return node(Fallback, draft, failing)
        return node(
            IfThenElse, draft, on_success[0] if len(on_success) == 1 else node(Sequence, *on_success), failing
        )
