"""`${...}` in text reads keys only where they exist. Any other, such as a shell's `${HOME}`, stays as written."""

from __future__ import annotations

from collections.abc import Iterator

from missiontree.core.errors import Problem, suggest
from missiontree.language.checks.scope import Scope
from missiontree.language.expressions.tree import ROBOT, Expr


def settle_braces(scope: Scope) -> Iterator[Problem]:
    """Replaces every `braced` term in the scope's tree."""
    known = scope.given | scope.written | {ROBOT}
    warnings: list[Problem] = []

    def settled(expr: Expr) -> Expr:
        if expr.op != "braced":
            parts = tuple(map(settled, expr.args))
            if expr.op == "text" and all(
                part.op == "const" and isinstance(part.value, str) for part in parts
            ):
                return Expr("const", expr.place, value="".join(part.value for part in parts))
            return Expr(expr.op, expr.place, parts, expr.value)
        value, as_text = expr.args
        if not (unknown := sorted(value.keys() - known)):
            return value
        hint = suggest(unknown[0], known)
        fix = hint if hint.startswith("did") else "if that is meant, begin it with $$"
        message = f"there is no key ${unknown[0]}, so {expr.value} stays as it is written; {fix}"
        if as_text.op != "const":  # as in a shell's ${files[$index]}
            message = f"there is no key ${unknown[0]}, so the braces of {expr.value} are text; {fix}"
        warnings.append(Problem(expr.place, message, warning=True))
        return as_text

    for node in scope.tree.walk():
        for name, expr in node.inputs.items():
            if any(part.op == "braced" for part in expr.walk()):
                node.inputs[name] = settled(expr)
    return iter(warnings)
