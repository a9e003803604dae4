"""Keeps a message within its schema, and loses nothing.

Foxglove takes one type for a field, so a schema cannot allow null, or the text that stands for NaN. Such values
move to the message's `irregular`, each as the JSON text of its path and itself, and a reader puts them back.
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

KEY = "irregular"
_BLANKS: dict[str, Any] = {
    "object": {},
    "array": [],
    "string": "",
    "number": 0,
    "integer": 0,
    "boolean": False,
}


def conformed(data: bytes, schema: dict[str, Any]) -> bytes:
    message = json.loads(data)
    if not (moved := [json.dumps(each) for each in _take_misfits(message, schema, [])]):
        return data
    return json.dumps({**message, KEY: moved}, separators=(",", ":")).encode()


def restored(message: dict[str, Any]) -> dict[str, Any]:
    for text in message.pop(KEY, ()):
        (*way, last), value = json.loads(text)
        holder = message
        for step in way:
            holder = holder[step]
        holder[last] = value
    return message


def _take_misfits(holder: Any, schema: dict[str, Any], path: list[Any]) -> Iterator[list[Any]]:
    is_list = isinstance(holder, list)
    for step, value in [*(enumerate(holder) if is_list else holder.items())]:
        wanted = schema.get("items") if is_list else schema.get("properties", {}).get(step)
        if wanted is None:
            continue
        if value is None or (isinstance(value, str) and wanted["type"] != "string"):
            yield [[*path, step], value]
            if is_list:
                holder[step] = _BLANKS[wanted["type"]]
            else:
                del holder[step]
        elif isinstance(value, list | dict):
            yield from _take_misfits(value, wanted, [*path, step])
