"""Reads what people and programs send, whichever way it came, and refuses what is malformed."""

from __future__ import annotations

import json
import re
import secrets
import time
from collections.abc import Collection
from typing import Any

from missiontree.config.orders import OrderForm, Places
from missiontree.core.errors import MissiontreeError, suggest
from missiontree.core.units import describe
from missiontree.runtime.orders.journal import Record

MAX_BYTES = 4096
_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9._:-]{0,63}")
_MOST_URGENT = 1000
_BURST = 5.0  # s whose orders may come at once


class Refusal(MissiontreeError):
    """`reason` is for programs, and `message` for people."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.reason, self.message = reason, message

    def to_dict(self) -> dict[str, str]:
        return {"error": self.reason, "message": self.message}


def read_object(content: bytes) -> dict[str, Any]:
    if len(content) > MAX_BYTES:
        raise Refusal("too_large", f"a request may have at most {MAX_BYTES} bytes")
    try:
        body = json.loads(content)
        json.dumps(body, ensure_ascii=False, allow_nan=False).encode()  # NaN and half characters are no JSON
    except (ValueError, RecursionError) as error:
        raise Refusal("malformed", f"the request is not valid JSON in UTF-8: {error}") from None
    if not isinstance(body, dict):
        raise Refusal("malformed", "the request must be a JSON object")
    return body


def only_keys(body: dict[str, Any], keys: Collection[str]) -> None:
    for key in body:
        if key not in keys:
            raise Refusal("malformed", f"unknown key {describe(key)}; {suggest(key, keys)}")


def read_order(body: dict[str, Any], form: OrderForm | None, places: Places) -> Record:
    if form is None:
        raise Refusal("not_found", "this mission takes no orders")
    for key in body.keys() & form.fields.keys() - {"fields"}:
        raise Refusal("malformed", f"put '{key}' inside 'fields'")
    only_keys(body, ("id", "priority", "fields"))
    order_id, priority, fields = body.get("id"), body.get("priority", 0), body.get("fields", {})
    order_id = (
        secrets.token_hex(4) if order_id is None else str(order_id) if type(order_id) is int else order_id
    )
    if not isinstance(order_id, str) or not _ID.fullmatch(order_id):
        message = "an id has up to 64 letters, digits and . _ : -, and begins with a letter or a digit"
        raise Refusal("malformed", message)
    if type(priority) is not int or abs(priority) > _MOST_URGENT:
        raise Refusal("malformed", f"the priority is a whole number from -{_MOST_URGENT} to {_MOST_URGENT}")
    if not isinstance(fields, dict):
        raise Refusal("malformed", "'fields' must be an object")
    try:
        fields = form.accept(fields, places)
    except ValueError as error:
        raise Refusal("malformed", str(error)) from None
    return {"id": order_id, "priority": priority, "fields": fields, "status": "waiting", "reason": ""}


def choice_for(answer: Any, choices: list[str]) -> str:
    """Case and the spaces round an answer do not matter."""
    if isinstance(answer, str | int) and not isinstance(answer, bool):
        for choice in choices:
            if choice.strip().casefold() == str(answer).strip().casefold():
                return choice
    raise Refusal("malformed", f"{describe(answer)} is no answer; choose from {', '.join(choices)}")


class RateLimit:
    """A token bucket on the host's clock."""

    def __init__(self, rate: float) -> None:
        self._rate, self._most = rate, max(1.0, _BURST * rate)
        self._tokens, self._at = self._most, time.monotonic()

    def spend(self) -> None:
        now = time.monotonic()
        self._tokens, self._at = min(self._most, self._tokens + (now - self._at) * self._rate), now
        if self._tokens < 1:
            raise Refusal(
                "too_fast", f"this mission takes {self._rate:g} orders a second; send it again later"
            )
        self._tokens -= 1
