"""`missiontree send`."""

import json
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import quote

import typer

from missiontree.cli import _options as shared
from missiontree.core.errors import InputError, printable

if TYPE_CHECKING:
    from missiontree.tools.sender import Sender

_POLL = 0.5  # s
_TO = "The address that the run printed."


def command(
    fields: Annotated[list[str] | None, typer.Argument(metavar="[FIELD=VALUE]...", help="An order.")] = None,
    to: Annotated[
        str, typer.Option(metavar="ADDRESS", envvar="MISSIONTREE_ADDRESS", help=_TO)
    ] = "127.0.0.1:8765",
    token_file: Annotated[Path | None, typer.Option(help="The run's --token-file.")] = None,
    order_id: Annotated[
        str | None, typer.Option("--id", help="The order's id; a repeat makes no second.")
    ] = None,
    priority: Annotated[int, typer.Option(help="A higher one is taken first.")] = 0,
    wait: Annotated[
        bool, typer.Option("--wait", help="Until the order ends; exit 1 unless it is done.")
    ] = False,
    answer: Annotated[str | None, typer.Option(metavar="CHOICE", help="Answer the open question.")] = None,
    question: Annotated[int | None, typer.Option(help="The number of the question to answer.")] = None,
    cancel: Annotated[str | None, typer.Option(metavar="ID", help="Cancel an order.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the reply as one JSON object.")] = False,
) -> None:
    """Give a running mission an order or an answer. With neither, list its orders and questions."""
    from missiontree.tools.sender import Sender
    from missiontree.view.web.tokens import read_token

    is_order = bool(fields or order_id or priority or wait)
    if is_order + (answer is not None) + (cancel is not None) > 1:
        raise InputError.at("send", "give an order, --answer or --cancel, and only one of them")
    if question is not None and answer is None:
        raise InputError.at("--question", "add --answer")
    sender = Sender(to, read_token(token_file) if token_file else None)
    if is_order:
        order = {"id": order_id, "priority": priority, "fields": _fields(fields or [], sender)}
        reply = sender.request("POST", "orders", order)
        while wait and reply["status"] in ("waiting", "active"):
            time.sleep(_POLL)
            reply = sender.request("GET", f"orders/{reply['id']}")
        lines = [_order_line(reply)]
    elif cancel is not None:
        reply = sender.request("DELETE", f"orders/{quote(cancel, safe='')}")
        lines = [_order_line(reply)]
    elif answer is not None:
        number = _only_question(sender) if question is None else question
        reply = sender.request("POST", f"questions/{number}", {"answer": answer})
        lines = [f"question {number}: {reply['answer']}"]
    else:
        reply = sender.request("GET", "orders") | sender.request("GET", "questions")
        lines = [*map(_order_line, reply["orders"]), *map(_question_line, reply["questions"])]
    print(
        json.dumps(reply) if as_json else "\n".join(map(printable, lines or ["no orders and no questions"]))
    )
    raise typer.Exit(1 if wait and reply["status"] != "done" else 0)


def _fields(written: list[str], sender: "Sender") -> dict[str, Any]:
    """Values go as they were typed, and the mission converts them. Only a pose's coordinates are read here."""
    declared = (sender.request("GET", "form")["orders"] or {}).get("fields", {})
    fields: dict[str, Any] = {}
    for setting in written:
        name, equals, text = setting.partition("=")
        if not equals or name in fields:
            raise InputError.at(f"'{setting}'", "write FIELD=VALUE, once for each field")
        fields[name] = text
        if declared.get(name, {}).get("type") == "pose" and "," in text:
            pose = shared.parse_pose(text, name)
            fields[name] = [pose.x, pose.y] if pose.any_yaw else [pose.x, pose.y, pose.yaw]
    return fields


def _only_question(sender: "Sender") -> int:
    questions = sender.request("GET", "questions")["questions"]
    if not questions:
        raise InputError.at("--answer", "no question is open")
    if len(questions) > 1:
        raise InputError.at(
            "--answer", f"add --question for one of {'; '.join(map(_question_line, questions))}"
        )
    return int(questions[0]["id"])


def _order_line(order: dict[str, Any]) -> str:
    fields = ", ".join(f"{name}={value}" for name, value in order["fields"].items())
    reason = f": {order['reason']}" if order["reason"] else ""
    return f"order {order['id']} ({fields}) {order['status']}{reason}"


def _question_line(question: dict[str, Any]) -> str:
    return f"question {question['id']}: {question['text']} [{' / '.join(question['choices'])}]"
