"""From text to an expression. Python's parser supplies the grammar; only listed constructs get through."""

from __future__ import annotations

import ast
import re

from missiontree.core.errors import InputError, Place, suggest
from missiontree.core.units import UNITS, UNSIGNED_NUMBER, read_quantity
from missiontree.language.expressions.operations import FUNCTIONS
from missiontree.language.expressions.tree import MAX_DEPTH, Expr

MAX_LENGTH = 2000
KEY = r"[^\W\d]\w*"
WORD = re.compile(KEY)
REFERENCE = re.compile(rf"\$({KEY})((?:\.{KEY})*)")
_INDEX = rf"""\[(?:-?\d*:-?\d*|-?\d+|'[^']*'|"[^"]*"|\${KEY}(?:\.{KEY})*)\]"""
_PLAIN_REFERENCE = re.compile(rf"\$\$|{REFERENCE.pattern}")
_IN_TEXT = re.compile(
    rf"\$\$|\$\{{(?P<braced>{KEY}[^{{}}]*)\}}"
    rf"|(?P<key>{REFERENCE.pattern})(?P<indices>{_INDEX}(?:{_INDEX}|\.{KEY})*)?"
)
_UNIT = "|".join(re.escape(unit) for unit in sorted(UNITS, key=len, reverse=True))
_TOKEN = re.compile(
    rf"""\s*(?:(?P<reference>\${KEY}(?:\.{KEY})*)
    |(?P<number>{UNSIGNED_NUMBER}(?:\s*(?:{_UNIT})(?![\w(]))?)
    |(?P<text>"[^"]*"|'[^']*')|(?P<word>{KEY})|(?P<sign>\*\*|//|[<>=!]=|&&|\|\||\S))""",
    re.VERBOSE,
)
_SPELLINGS = {"&&": "and", "||": "or", "!": "not"}
_KEYWORDS = ("and", "or", "not", "in", "if", "else")
_CONSTANTS = {"true": True, "false": False, "pi": 3.141592653589793}
_OPERATORS: dict[type, str] = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%", ast.Pow: "**",
    ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!=",
    ast.In: "in", ast.NotIn: "not in", ast.And: "and", ast.Or: "or", ast.Not: "not", ast.USub: "negate",
}  # fmt: skip


def parse_expression(text: str, place: Place) -> Expr:
    """`place` is where the text's first character stands. Raises InputError."""
    if len(text) > MAX_LENGTH:
        raise InputError.at(place, f"the expression is longer than the limit of {MAX_LENGTH} characters")
    return _Parser(text, place).parse()


def parse_text(text: str, place: Place, references: re.Pattern[str] = _IN_TEXT) -> Expr:
    """Text in which each reference is replaced by its value; `$$` is a dollar sign."""
    parts: list[Expr] = []
    done = 0
    for match in references.finditer(text):
        parts.append(Expr("const", place, value=text[done : match.start()]))
        parts.append(_inserted(match, _shifted(place, match.start())))
        done = match.end()
    parts.append(Expr("const", place, value=text[done:]))
    if all(part.op == "const" for part in parts):
        return Expr("const", place, value="".join(part.value for part in parts))
    return Expr("text", place, tuple(parts))


def _inserted(match: re.Match[str], at: Place) -> Expr:
    """What stands in a text for this match. One that is no expression after all stays as it is written."""
    text, found = match[0], match.groupdict()
    if text == "$$":
        return Expr("const", at, value="$")
    if not (found.get("braced") or found.get("indices")):
        return _reference(text, at)
    plain = parse_text(text, at, _PLAIN_REFERENCE)
    try:
        if found["braced"]:
            return Expr("braced", at, (parse_expression(f"${found['braced']}", at), plain), text)
        return Expr("pick", at, (_reference(found["key"], at), parse_expression(text, at), plain))
    except InputError:
        return plain


def _shifted(place: Place, offset: int) -> Place:
    on_this_line = place.column + offset <= len(place.source)
    return place._replace(column=place.column + offset) if on_this_line else place


def _reference(text: str, place: Place) -> Expr:
    key, *fields = text[1:].split(".")
    expr = Expr("key", place, value=key)
    for name in fields:
        expr = Expr("field", place, (expr,), name)
    return expr


class _Parser:
    """Operands are swapped for placeholder names, so Python sees only operators and brackets."""

    def __init__(self, text: str, place: Place) -> None:
        self._text = text.strip()
        self._place = place
        self._operands: dict[str, Expr] = {}

    def parse(self) -> Expr:
        source = " ".join(self._translate(token) for token in _TOKEN.finditer(self._text))
        try:
            return self._convert(ast.parse(source, mode="eval").body, 0)
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._error() from None

    def _error(self) -> InputError:
        if re.search(r"(?<![<>=!])=(?!=)", self._text):
            hint = "compare with '=='"
        elif re.search(r"\d,\d", self._text):
            hint = "write decimals with a point"
        elif "${" in self._text:
            hint = "write a key as $key, without braces"
        elif "^" in self._text:
            hint = "write a power with '**'"
        elif re.search(r"\d\s*%\s*($|\)|and|or)", self._text):
            hint = "write a percentage as a share, such as 0.2"
        else:
            hint = "check its brackets and operators"
        return InputError.at(self._place, f"cannot read the expression '{self._text[:80]}'; {hint}")

    def _translate(self, token: re.Match[str]) -> str:
        kind = token.lastgroup or ""
        text, place = token[kind], _shifted(self._place, token.start(kind))
        if kind == "sign":
            if text in "#\\$'\"":
                raise self._error()
            return _SPELLINGS.get(text, text)
        if kind == "reference":
            operand = _reference(text, place)
        elif kind == "text":
            operand = Expr("const", place, value=text[1:-1])
        elif kind == "number":
            number = int(text) if text.isdigit() and len(text) <= 15 else read_quantity(text)
            if number is None:
                raise InputError.at(place, f"'{text[:40]}' is too large a number")
            operand = Expr("const", place, value=number)
        elif text.lower() in _CONSTANTS:
            operand = Expr("const", place, value=_CONSTANTS[text.lower()])
        elif text in _KEYWORDS or text in FUNCTIONS or self._text[: token.start(kind)].endswith("."):
            return text
        elif self._text[token.end() :].lstrip().startswith("("):
            raise InputError.at(place, f"unknown function '{text}'; {suggest(text, FUNCTIONS)}")
        else:
            raise InputError.at(place, f"unknown word '{text}'; write ${text} for a key or '{text}' for text")
        name = f"_{len(self._operands)}"
        self._operands[name] = operand
        return name

    def _convert(self, node: ast.expr, depth: int) -> Expr:
        if depth > MAX_DEPTH:
            raise InputError.at(self._place, f"the expression is nested past the limit of {MAX_DEPTH} levels")

        def make(op: str, *operands: ast.expr, value: object = None) -> Expr:
            return Expr(op, self._place, tuple(self._convert(item, depth + 1) for item in operands), value)

        match node:
            case ast.Name(id=name) if name in self._operands:
                return self._operands[name]
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return make(_OPERATORS[type(op)], left, right)
            case ast.UnaryOp(ast.UAdd(), operand):
                return self._convert(operand, depth + 1)
            case ast.UnaryOp(unary, operand) if type(unary) in _OPERATORS:
                return make(_OPERATORS[type(unary)], operand)
            case ast.BoolOp(joiner, operands):
                return make(_OPERATORS[type(joiner)], *operands)
            case ast.Compare(left, ops, rights) if all(type(op) in _OPERATORS for op in ops):
                pairs = zip(ops, [left, *rights], rights, strict=False)
                links = tuple(make(_OPERATORS[type(op)], a, b) for op, a, b in pairs)
                return links[0] if len(links) == 1 else Expr("and", self._place, links)
            case ast.IfExp(test, then, otherwise):
                return make("if", test, then, otherwise)
            case ast.List(items):
                return make("list", *items)
            case ast.Subscript(items_of, ast.Slice(start, stop, None)):
                open_end = Expr("const", self._place)
                parts = (self._convert(n, depth + 1) if n else open_end for n in (items_of, start, stop))
                return Expr("slice", self._place, tuple(parts))
            case ast.Subscript(items_of, index):
                return make("index", items_of, index)
            case ast.Attribute(owner, name):
                return make("field", owner, value=name)
            case ast.Call(ast.Name(id=name), arguments, []) if name in FUNCTIONS:
                return self._checked_call(make(name, *arguments))
        raise self._error()

    def _checked_call(self, call: Expr) -> Expr:
        if call.op in ("defined", "default") and not (call.args and call.args[0].op == "key"):
            raise InputError.at(self._place, f"{call.op}() takes a plain $key first")
        if len(call.args) not in FUNCTIONS[call.op].counts:
            raise InputError.at(self._place, f"wrong number of arguments; write {FUNCTIONS[call.op].usage}")
        return call
