"""BehaviorTree.CPP's scripting language, to and from expressions."""

from __future__ import annotations

import re
from collections.abc import Callable

from missiontree.core.errors import InputError, Place
from missiontree.language.expressions.parse import MAX_LENGTH
from missiontree.language.expressions.tree import ROBOT, Expr
from missiontree.language.unparse import literal_text

_MAX_BRACKETS = 20
_TOKEN = re.compile(
    r"""0[xX][0-9a-fA-F]+|[0-9]+(?:\.[0-9]+|\.(?!\.))?(?:[eE][-+]?[0-9]+)?|"[^"]*"|'[^']*'|@?[^\W\d]\w*"""
    r"|[-+*/:<>=!]=|&&|\|\||\.\.|\S"
)
_LEVELS = (
    {"||": "or"},
    {"&&": "and"},
    {sign: sign for sign in ("==", "!=", "<", "<=", ">", ">=")},
    {"+": "+", "-": "-", "..": "+"},
    {"*": "*", "/": "/"},
)
_COMPARISON = 2
_SIGNS = {op: sign for level in _LEVELS for sign, op in level.items() if sign != ".."}
_OPPOSITES = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}


class Script:
    """`key` gives the mission's name for a variable. What has no counterpart raises InputError."""

    def __init__(self, code: str, place: Place, key: Callable[[str], str]) -> None:
        self._tokens = ["", *reversed(_TOKEN.findall(code))]
        self._code, self._place, self._key = " ".join(code.split()), place, key
        self._depth = 0

    def condition(self) -> Expr:
        expr = self._expression()
        self._take(";")
        self._expect("")
        return _as_test(expr)

    def assignments(self) -> list[tuple[str, Expr]]:
        found = []
        while self._tokens[-1]:
            target = self._atom()
            sign = self._take(":=", "=", "+=", "-=", "*=", "/=")
            if target.op != "key" or not sign:
                raise self._error("only assignments can be translated here")
            value = self._expression()
            found.append((target.value, value if sign in (":=", "=") else self._make(sign[0], target, value)))
            if not self._take(";"):
                self._expect("")
        return found

    def _expression(self) -> Expr:
        self._depth += 1
        if self._depth > _MAX_BRACKETS:
            raise self._error(f"it is nested past the limit of {_MAX_BRACKETS} levels")
        expr = self._binary(0)
        if self._take("?"):
            then = self._expression()
            self._expect(":")
            expr = self._make("if", _as_test(expr), then, self._expression())
        self._depth -= 1
        return expr

    def _binary(self, level: int) -> Expr:
        if level == len(_LEVELS):
            return self._unary()
        expr = left = self._binary(level + 1)
        while sign := self._take(*_LEVELS[level]):
            op, right = _LEVELS[level][sign], self._binary(level + 1)
            if level == _COMPARISON and expr is not left:  # a < b < c
                expr = self._make("and", expr, self._make(op, left, right))
            elif level < _COMPARISON:
                expr = self._make(op, _as_test(expr), _as_test(right))
            else:
                expr = self._make(op, expr, right)
            left = right
        return expr

    def _unary(self) -> Expr:
        signs = list(iter(lambda: self._take("!", "-"), ""))
        expr = self._atom()
        for sign in reversed(signs):
            if sign == "-" and expr.op == "const" and type(expr.value) in (int, float):
                expr = Expr("const", self._place, value=-expr.value)
            else:
                expr = negation(_as_test(expr)) if sign == "!" else self._make("negate", expr)
        return expr

    def _atom(self) -> Expr:
        if self._take("("):
            expr = self._expression()
            self._expect(")")
            return expr
        token = self._tokens[-1]
        value: object
        if token in ("true", "false"):
            value = token == "true"
        elif len(token) > 1 and token[0] in "'\"":
            value = token[1:-1]
        elif re.match("[0-9]", token) and len(token) < MAX_LENGTH:
            value = (
                int(token, 16) if "x" in token.lower() else int(token) if token.isdigit() else float(token)
            )
        elif re.match(r"@?[^\W\d]", token):
            return Expr("key", self._place, value=self._key(self._tokens.pop()))
        else:
            raise self._unexpected()
        self._tokens.pop()
        return Expr("const", self._place, value=value)

    def _take(self, *signs: str) -> str:
        return self._tokens.pop() if self._tokens[-1] in signs else ""

    def _expect(self, sign: str) -> None:
        if self._tokens[-1] != sign:
            raise self._unexpected()
        if sign:
            self._tokens.pop()

    def _make(self, op: str, *args: Expr) -> Expr:
        return Expr(op, self._place, args)

    def _unexpected(self) -> InputError:
        token = self._tokens[-1]
        if token in ("&", "|", "^", "~"):
            return self._error(f"expressions have no bitwise '{token}'")
        return self._error(f"'{token[:40]}' is not expected there" if token else "it ends too early")

    def _error(self, why: str) -> InputError:
        return InputError.at(self._place, f"cannot translate the script '{self._code[:80]}': {why}")


def negation(test: Expr) -> Expr:
    if test.op == "not":
        return test.args[0]
    if test.op in _OPPOSITES:
        return Expr(_OPPOSITES[test.op], test.place, test.args)
    return Expr("not", test.place, (test,))


def _as_test(expr: Expr) -> Expr:
    """Scripts take any number but zero as true."""
    if expr.op in ("+", "-", "*", "/") or (expr.op == "const" and type(expr.value) in (int, float)):
        return Expr("!=", expr.place, (expr, Expr("const", expr.place, value=0)))
    return expr


def script_text(expr: Expr, variable: Callable[[str], str], *, inner: bool = False) -> str | None:
    """None if scripts have no way to say it."""
    value = expr.value
    if expr.op == "const":
        if isinstance(value, str):
            return literal_text(value) if value.isprintable() and not {"'", '"'} <= set(value) else None
        if isinstance(value, float):
            return repr(float(value))
        return literal_text(value) if isinstance(value, int) else None
    if expr.op == "key":
        return variable(value) if value != ROBOT and value.isascii() else None
    parts = [part for arg in expr.args if (part := script_text(arg, variable, inner=True)) is not None]
    if len(parts) < len(expr.args):
        return None
    if expr.op in _SIGNS:
        text = f" {_SIGNS[expr.op]} ".join(parts)
    elif expr.op in ("not", "negate"):
        text = ("!" if expr.op == "not" else "-") + parts[0]
    elif expr.op == "if":
        text = "{} ? {} : {}".format(*parts)
    else:
        return None
    return f"({text})" if inner else text
