"""Changes values in a user's YAML file, and leaves its comments, layout, encoding and line ends alone."""

from __future__ import annotations

import codecs
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from missiontree.core.errors import InputError
from missiontree.core.files import MAX_TEXT_BYTES, Files, check_writable, decode_text, save_file
from missiontree.core.legacy_comments import masked, unmasked
from missiontree.core.yaml_reader import plain, read_yaml, with_plain_spaces

_MARKS = {  # a longer mark comes before one that it begins with
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_LINE_END = re.compile(r"\r\n|\r|\n")
_INDENT = 2


def update_yaml_file(path: Path, changes: Mapping[str, Any]) -> None:
    """As `updated`, in one atomic step. Raises InputError, and then the file is as it was."""
    content = Files().read_bytes(path, MAX_TEXT_BYTES)
    decode_text(content, str(path))  # refuses a legacy code page outside comments, with its place
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content[:2].count(0) == 1:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    text = updated(masked(content).decode(encoding), changes, str(path))
    check_writable(path, str(path))
    save_file(path, unmasked(text.encode(encoding), content))


def updated(text: str, changes: Mapping[str, Any], file: str) -> str:
    """`text` with `changes` merged in: a dict changes only the keys that it has, all else replaces a value.

    In a list, a dict's keys are indices, and the index after the last adds an item.
    """
    wanted = _merged(_values(text, file), _values(as_lines(changes), file))
    body = text.lstrip("\ufeff").removesuffix("\x1a")
    before, _, after = text.partition(body) if body else (text, "", "")
    try:
        for keys, value in _leaves(changes):
            body = _with_value(body, keys, value)
        if _values(body, file) == wanted:
            return before + body + after
    except (yaml.YAMLError, InputError, IndexError, ValueError):
        pass
    message = "cannot change it without disturbing the rest, as with anchors; add these lines by hand"
    raise InputError.at(file, f"{message}:\n{as_lines(changes)}")


def as_lines(values: Mapping[str, Any], indent: int = 0) -> str:
    """Maps as indented lines, and everything else on its key's line."""
    lines = (
        f"{inline(key)}:\n{as_lines(value, indent + _INDENT)}"
        if isinstance(value, Mapping) and value
        else f"{inline(key)}: {inline(value)}"
        for key, value in values.items()
    )
    return "\n".join(" " * indent + line for line in lines)


class _Loader(yaml.SafeLoader):
    def compose_node(self, parent: Any, index: Any) -> Any:
        """An alias keeps its own place, where PyYAML would give that of its anchor."""
        if not self.check_event(yaml.AliasEvent):
            return super().compose_node(parent, index)
        alias = self.get_event()  # type: ignore[no-untyped-call]
        return yaml.ScalarNode("", "*", alias.start_mark, alias.end_mark)


def _with_value(text: str, keys: tuple[Any, ...], value: Any) -> str:
    nodes = yaml.compose_all(with_plain_spaces(text), _Loader)
    node = next((node for node in nodes if isinstance(node, yaml.MappingNode)), None)
    if node is None:
        return _with_lines(text, len(text), _nested(keys, value), 0)
    while True:
        if isinstance(node, yaml.SequenceNode):
            if int(keys[0]) == len(node.value):
                return _with_item(text, node, _nested(keys[1:], value))
            item, keys = node.value[int(keys[0])], keys[1:]
            if not (keys and isinstance(item, yaml.MappingNode)):
                return text[: item.start_mark.index] + inline(_nested(keys, value)) + text[end_of(item) :]
            node = item
        entries = (each for each in node.value if unicodedata.normalize("NFC", str(each[0].value)) == keys[0])
        key, old = next(entries, (None, None))
        if key is None or old is None:
            return _with_entry(text, node, _nested(keys, value))
        keys = keys[1:]
        is_indexed = keys and isinstance(old, yaml.SequenceNode) and isinstance(keys[0], int)
        if not (is_indexed or (keys and isinstance(old, yaml.MappingNode))):
            break
        node = old
    new, start, end = _nested(keys, value), old.start_mark.index, end_of(old)
    if start == end and keys and not node.flow_style:
        return _with_lines(text, end, new, key.start_mark.column + _INDENT)
    if start == end or (isinstance(old, yaml.CollectionNode) and not old.flow_style):
        # A comment after the key stays; the old value's own lines go.
        comment = re.compile(r"[ \t]*:([ \t]+#[^\r\n]*)?").match(text, key.end_mark.index)
        kept = comment[1] or "" if comment and start != end else ""
        return f"{text[: key.end_mark.index]}: {inline(new)}{kept}{text[end:]}"
    return text[:start] + inline(new) + text[start + len(text[start:end].rstrip()) :]


def _with_entry(text: str, table: yaml.MappingNode, entry: Mapping[str, Any]) -> str:
    if not table.flow_style:
        return _with_lines(text, end_of(table), entry, table.value[0][0].start_mark.column)
    at = end_of(table.value[-1][1]) if table.value else table.end_mark.index - 1
    return f"{text[:at]}{', ' if table.value else ''}{inline(entry)[1:-1]}{text[at:]}"


def _with_item(text: str, items: yaml.SequenceNode, value: Any) -> str:
    if items.flow_style:
        at = end_of(items.value[-1]) if items.value else items.end_mark.index - 1
        return f"{text[:at]}{', ' if items.value else ''}{inline(value)}{text[at:]}"
    first, last = _LINE_END.search(text), _LINE_END.search(text, len(text[: end_of(items)].rstrip()))
    at, line_end = last.start() if last else len(text), first[0] if first else "\n"
    return f"{text[:at]}{line_end}{' ' * items.start_mark.column}- {inline(value)}{text[at:]}"


def _with_lines(text: str, after: int, entry: Mapping[str, Any], indent: int) -> str:
    """Below the line on which the character before `after` stands."""
    first, last = _LINE_END.search(text), _LINE_END.search(text, len(text[:after].rstrip()))
    line_end, at = first[0] if first else "\n", last.start() if last else len(text)
    lines = as_lines(entry, indent).replace("\n", line_end)
    return text[:at] + line_end + lines + text[at:] if text else lines + line_end


def end_of(node: yaml.Node) -> int:
    """A block's own end lies beyond the comments that follow it."""
    while isinstance(node, yaml.CollectionNode) and not node.flow_style:
        node = node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1]
    return int(node.end_mark.index)


def inline(value: Any) -> str:
    """On one line. It is dumped inside a list, so that it is quoted as brackets demand."""
    text = yaml.safe_dump(
        [value], default_flow_style=True, allow_unicode=True, sort_keys=False, width=math.inf
    )
    return text.strip()[1:-1]


def _leaves(values: Mapping[str, Any], above: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in values.items():
        keys = (*above, key if isinstance(key, int) else unicodedata.normalize("NFC", key))
        yield from _leaves(value, keys) if isinstance(value, Mapping) and value else [(keys, value)]


def _nested(keys: tuple[str, ...], value: Any) -> Any:
    return {keys[0]: _nested(keys[1:], value)} if keys else value


def _values(text: str, file: str) -> Any:
    return plain(read_yaml(decode_text(text.encode(), file), file, []), infer=False)


def _merged(old: Any, new: Any) -> Any:
    if isinstance(old, list) and isinstance(new, dict) and new and all(str(k).isdecimal() for k in new):
        return [*_merged(dict(enumerate(old)), {int(key): value for key, value in new.items()}).values()]
    if not (isinstance(old, dict) and isinstance(new, dict) and new):
        return new
    return old | {key: _merged(old.get(key), value) for key, value in new.items()}
