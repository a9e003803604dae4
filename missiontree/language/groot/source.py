"""One XML node while it is translated. It keeps track of its attributes, so that none is dropped unnoticed."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

from missiontree.core.errors import InputError, Problem
from missiontree.core.units import read_quantity
from missiontree.core.yaml_reader import Scalar, plain, read_yaml
from missiontree.language.expressions.tree import Expr
from missiontree.language.groot.document import Document, key_name
from missiontree.language.groot.draft import Draft, Tree
from missiontree.language.groot.scripts import Script
from missiontree.language.groot.xml_reader import Element

_POINTER = re.compile(r"\s*\$?\{([^{}:,\"]+)\}\s*")  # early versions wrote ${key}


class Source:
    """Missions have no SKIPPED status. `skip_succeeds` says which status has the same effect on the parent."""

    def __init__(
        self,
        element: Element,
        parent: Source | None,
        skip_succeeds: bool,
        document: Document,
        tree: Tree,
        translate: Callable[[Source], Draft],
    ) -> None:
        self.element, self.parent, self.skip_succeeds = element, parent, skip_succeeds
        self.document, self.tree = document, tree
        self.id, self.place = document.id_of(element), element.place
        self.is_version_4 = document.is_version_4(element)
        self.unread = {k: v for k, v in element.attributes.items() if k != "ID" or self.id == element.tag}
        self._translate = translate
        self._children: list[Draft] | None = None

    def children(
        self, least: int = 1, most: int | None = None, *, skips: list[bool] | bool | None = None
    ) -> list[Draft]:
        """`skips` is `skip_succeeds` for each child or for all; by default it is this node's."""
        elements = self.element.children
        if not least <= len(elements) <= (len(elements) if most is None else most):
            wanted = least if least == most else f"{least} to {most}" if most else f"at least {least}"
            raise self.error(f"it has {len(elements)} children but takes {wanted}")
        if self._children is None:
            each = (
                skips
                if isinstance(skips, list)
                else [self.skip_succeeds if skips is None else skips] * len(elements)
            )
            self._children = [
                self._translate(Source(element, self, skip, self.document, self.tree, self._translate))
                for element, skip in zip(elements, each, strict=False)
            ]
        return self._children

    def child(self, *, skips: bool | None = None) -> Draft:
        return self.children(1, 1, skips=skips)[0]

    def text(self, attribute: str, default: str | None = None) -> str:
        text = self.unread.pop(attribute, default)
        if text is None:
            raise self.error(f"it lacks the attribute '{attribute}'")
        return text

    def flag(self, attribute: str, *, default: bool) -> bool:
        text = self.text(attribute, str(default)).strip().lower()
        if text not in ("true", "false", "1", "0"):
            raise self.error(f"'{attribute}' must be true or false")
        return text in ("true", "1")

    def whole(self, attribute: str, default: str | None = None) -> int | str:
        """A number, or a reference as the mission writes it."""
        text = self.text(attribute, default)
        if key := self.pointer(attribute, text):
            return f"${key}"
        if not re.fullmatch(r"\s*[-+]?[0-9]{1,15}\s*", text):
            raise self.error(f"'{attribute}' must be a whole number or a {{key}}, not '{text[:40]}'")
        return int(text)

    def key(self, written: str) -> str:
        if written.startswith("@"):
            self.tree.root_keys.add(key_name(written))
        return key_name(written)

    def pointer(self, attribute: str, text: str) -> str | None:
        """The key, if the text is `{key}`, or `{=}` for the attribute's own name."""
        match = _POINTER.fullmatch("{=}" if text == "=" else text)
        return self.key(attribute if match[1] == "=" else match[1].strip()) if match else None

    def value(self, attribute: str, kind: Any = None) -> Any:
        """With the port's type, the text is in the syntax of missions; without, it is only text."""
        text = self.text(attribute)
        if key := self.pointer(attribute, text):
            return f"${key}"
        return text.replace("$", "$$") if kind is None else mission_value(text, kind, self.element)

    def operand(self, attribute: str) -> Expr:
        text = self.text(attribute)
        if key := self.pointer(attribute, text):
            return Expr("key", self.place, value=key)
        return Expr("const", self.place, value=Scalar(self.place, text, quoted=not text).inferred())

    def script(self, attribute: str) -> Script:
        return Script(self.text(attribute), self.place, self.key)

    def note(self, message: str) -> None:
        self.document.note(self.place, f"{self.id}: {message}")

    def error(self, why: str) -> InputError:
        return InputError.at(self.place, f"cannot translate {self.id}: {why}")


def looks_like_pointer(text: str) -> bool:
    """Whether it would be read as a key. Such text is exported in quotes."""
    return text == "=" or bool(_POINTER.fullmatch(text))


def mission_value(text: str, kind: Any, element: Element) -> Any:
    """Lists and maps are written as in YAML; `1;2;3`, BehaviorTree.CPP's way, is a list too."""
    if kind is str:
        is_shielded = text[:1] == text[-1:] == '"' and looks_like_pointer(text[1:-1])
        return text[1:-1] if is_shielded else text
    if ";" in text and kind is not Any and all(read_quantity(part) is not None for part in text.split(";")):
        return [part.strip() for part in text.split(";")]
    if not text.startswith(("[", "{", '"')):
        return text
    problems: list[Problem] = []
    try:
        value = plain(read_yaml(text, element.place.file, problems), infer=False)
    except InputError:
        return text  # an expression such as [1, 2] + $more
    return text if problems else value
