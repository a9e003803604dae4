"""Untrusted XML, with a place for every element and with the comments kept."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from missiontree.core.errors import InputError, Place, Problem
from missiontree.core.files import MAX_TEXT_BYTES, Files, decode_text
from missiontree.core.legacy_comments import is_utf8
from missiontree.language.model import MAX_NODES, MAX_TREE_DEPTH
from missiontree.language.walkable import Walkable

_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["']([\w.-]+)["']""")
_COMMENT = re.compile(rb"(?s)<!--.*?(?:-->|\Z)")


@dataclass(eq=False)
class Element(Walkable):
    tag: str
    attributes: dict[str, str]
    place: Place
    comments: list[str]  # those before it, and those at its end that no later element takes
    children: list[Element] = field(default_factory=list)
    text: str = ""


def read_xml(path: Path, notes: list[Problem], asked_at: Place | None = None) -> Element:
    text = _decoded(Files().read_bytes(path, MAX_TEXT_BYTES, asked_at), str(path), notes)
    return _Reader(text, str(path)).read()


def _decoded(content: bytes, file: str, notes: list[Problem]) -> str:
    """Unlike YAML, XML can name its code page."""
    declared = _DECLARED_ENCODING.match(content)
    if declared and not declared[1].lower().startswith(b"utf"):
        try:
            content = content.decode(declared[1].decode()).encode()
        except (LookupError, UnicodeError):
            message = f"it cannot be read as {declared[1].decode()}, as it declares; save it as UTF-8"
            raise InputError.at(Place(file, 1, 1), message) from None
    if b"\0" not in content:  # only UTF-16 and -32 hold zeros
        content = _with_comments_in_utf8(content, file, notes)
    return decode_text(content, file, is_yaml=False)


def _with_comments_in_utf8(content: bytes, file: str, notes: list[Problem]) -> bytes:
    """A wrong guess at a comment's code page changes no behaviour, so it costs only a warning."""
    legacy = [found for found in _COMMENT.finditer(content) if not is_utf8(found[0])]
    if not legacy:
        return content
    is_gbk = _looks_like_gbk(b"".join(found[0] for found in legacy))

    def in_utf8(found: re.Match[bytes]) -> bytes:
        # A short comment in GBK can be valid UTF-8 too.
        as_gbk = is_gbk and (not is_utf8(found[0]) or _looks_like_gbk(found[0]))
        return found[0].decode("gbk" if as_gbk else "utf-8", "replace").encode()

    outcome = "were read as GBK" if is_gbk else "are garbled"
    fix = 'to choose their code page, begin the file with <?xml version="1.0" encoding="NAME"?>'
    place = Place(file, content.count(b"\n", 0, legacy[0].start()) + 1, 1)
    notes.append(Problem(place, f"comments are not in UTF-8 and {outcome}; {fix}", warning=True))
    return _COMMENT.sub(in_utf8, content)


def _looks_like_gbk(text: bytes) -> bool:
    """Nearly all of a Chinese text is in GB2312's punctuation and common characters; little of any other is."""
    characters = re.findall(rb"(?s)[\x80-\xff].?", text)
    common = [each for each in characters if re.fullmatch(rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]", each)]
    return len(common) >= 0.75 * len(characters)


class _Reader:
    def __init__(self, text: str, file: str) -> None:
        self._file = file
        self._lines = text.split("\n")
        # BehaviorTree.CPP takes what strict XML does not: a declaration after blank lines, `--` in a comment,
        # and a raw `&&` or `<` in a script. Every line keeps its number.
        self._text = re.sub(
            r"""<!--(.*?)(-->|\Z)|<\?xml[^>]*>?|=\s*("[^"]*"|'[^']*')""", _mended, text, flags=re.DOTALL
        )
        self._open = [Element("", {}, Place(file), [])]
        self._texts: list[list[str]] = [[]]
        self._comments: list[str] = []
        self._last: Element | None = None
        self._count = 0
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = lambda data: self._texts[-1].append(data)
        parser.CommentHandler = self._comment
        parser.StartDoctypeDeclHandler = self._refuse_doctype

    def read(self) -> Element:
        try:
            self._parser.Parse(self._text.encode(), True)
        except expat.ExpatError as error:
            place = self._place(error.lineno, error.offset)
            raise InputError.at(place, f"not valid XML: {expat.ErrorString(error.code)}") from None
        root = self._open[0].children[0]
        root.comments += self._comments
        return root

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._count += 1
        if len(self._open) > MAX_TREE_DEPTH:
            raise InputError.at(self._here(), f"nested deeper than the limit of {MAX_TREE_DEPTH} levels")
        if self._count > MAX_NODES:
            raise InputError.at(self._here(), f"more elements than the limit of {MAX_NODES:,}")
        element = self._last = Element(tag, attributes, self._here(), self._comments)
        self._comments = []
        self._open[-1].children.append(element)
        self._open.append(element)
        self._texts.append([])

    def _end(self, tag: str) -> None:
        element = self._open.pop()
        element.text = "".join(self._texts.pop()).strip()
        element.comments += self._comments
        self._comments = []

    def _comment(self, text: str) -> None:
        if re.search(r"\w", text):  # Groot separates trees with a row of slashes
            trails = self._last is not None and self._last.place.line == self._parser.CurrentLineNumber
            (self._last.comments if self._last and trails else self._comments).append(text)

    def _refuse_doctype(self, *details: object) -> None:
        raise InputError.at(
            self._here(), "a DOCTYPE is not allowed, as its entities can read files; remove it"
        )

    def _here(self) -> Place:
        return self._place(self._parser.CurrentLineNumber, self._parser.CurrentColumnNumber)

    def _place(self, line: int, offset: int) -> Place:
        return Place(self._file, line, offset + 1, self._lines[line - 1] if line <= len(self._lines) else "")


def _mended(match: re.Match[str]) -> str:
    if match[0].startswith("<!--"):
        return "<!--" + re.sub(r"-(?=-|\Z)", "- ", match[1]) + match[2]
    if match[0].startswith("<?"):
        return re.sub(r"[^\n]", " ", match[0])
    return re.sub(r"&(?!#?\w+;)", "&amp;", match[0]).replace("<", "&lt;")
