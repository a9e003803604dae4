"""The public surface as one line for each promise. Run as a program, it adds new lines to surface.txt."""

import dataclasses
import importlib
import inspect
import re
import typing
from pathlib import Path

import typer

from missiontree.behaviours.framework.robot_state import RobotState
from missiontree.cli import make_app
from missiontree.core.files import PACKAGE, Files
from missiontree.core.values import type_name
from missiontree.drivers.interface import DEVICES
from missiontree.drivers.registry import BUNDLED
from missiontree.language.catalogue import Catalogue
from missiontree.language.expressions.operations import FUNCTIONS
from missiontree.language.read import FILE_KEYS, read_mission
from missiontree.language.reference import all_entries
from missiontree.language.schema import json_schema
from missiontree.simulation.faults.effects import KINDS
from tests.support import ROOT

PINNED = Path(__file__).with_name("surface.txt")
# The runtime makes these, so their constructors are no promise.
HANDED_OVER = ("Composite", "Context", "Decorator", "Harness", "Leaf", "Outcome", "Workshop")
HANDED_OVER += ("Controller", "Leg", "Planner", "PlanRequest", "Situation", "Effect", "Detector", "Shot")
# Fields of public value classes that only the product itself fills in.
INTERNAL = {
    "Commands": ("others",),
    "Detections": ("boxes", "size", "fault", "preview", "span"),
    "DeviceKind": ("lasting",),
    "DriverSetup": ("plugins", "sim"),
    "Observation": ("flaws", "others"),
    "Path": ("gaps",),
}


def documented():
    """{module: {name: (the arguments shown or None, members)}}, from the manual's tables."""
    page = (ROOT / "docs/public-surface.md").read_text(encoding="utf-8")
    modules = {}
    for module, table in re.findall(r"^### (\S+)\n\n(.*?)\n\n", page, re.MULTILINE | re.DOTALL):
        for row in table.splitlines()[2:]:
            names, members = row.split("|")[1:3]
            for name, shown in re.findall(r"`(\w+)(?:\((.*?)\))?`", names):
                entry = shown.split(", ") if shown else None, re.findall(r"`(\w+)`", members)
                modules.setdefault(module, {})[name] = entry
    return modules


def arguments(label, function, shown=None, hidden=()):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, parameter in enumerate(parameters):
        if (shown and parameter.name not in shown) or parameter.name in hidden:
            continue
        if parameter.kind is parameter.VAR_KEYWORD and "Unpack" in str(parameter.annotation):
            (options,) = typing.get_args(inspect.get_annotations(function, eval_str=True)[parameter.name])
            yield from (f"{label}({option}=) optional" for option in options.__annotations__)
            continue
        place = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{position}: "
        yield f"{label}({place}{parameter.name}=){'' if parameter.default is parameter.empty else ' optional'}"


def is_our_class(thing):
    """Python 3.10 takes an alias such as `dict[str, Any]` for a class."""
    return inspect.isclass(thing) and thing.__module__.startswith("missiontree")


def has_member(kind, member):
    """Also an attribute that only a constructor sets."""
    own = (base for base in kind.__mro__ if base.__module__.startswith("missiontree"))
    declared = re.compile(rf"^    {member}:|self\.{member}(:| =)", re.MULTILINE)
    return hasattr(kind, member) or any(declared.search(inspect.getsource(base)) for base in own)


def python():
    for module, names in documented().items():
        for name, (shown, members) in names.items():
            label, thing = f"python {module}.{name}", getattr(importlib.import_module(module), name)
            yield label
            if inspect.isfunction(thing):
                yield from arguments(label, thing, shown)
            elif is_our_class(thing) and name not in HANDED_OVER:
                by_fields = dataclasses.is_dataclass(thing) or issubclass(thing, tuple)
                yield from arguments(
                    label, thing if by_fields else thing.__init__, shown, INTERNAL.get(name, ())
                )
            for member in [member for member in members if has_member(thing, member)]:
                yield f"{label}.{member}"
                if callable(getattr(thing, member, None)):
                    yield from arguments(f"{label}.{member}", getattr(thing, member))


def commands(group=None, prefix=""):
    for word, command in (group or typer.main.get_command(make_app())).commands.items():
        name = prefix + word
        yield f"command {name}"
        if hasattr(command, "commands"):
            yield from commands(command, f"{name} ")
        for position, parameter in enumerate(command.params):
            for flag in parameter.opts if parameter.param_type_name == "option" else [f"argument {position}"]:
                yield f"command {name} {flag}{'' if parameter.required else ' optional'}"


def language(catalogue):
    for entry in all_entries(catalogue):
        label = f"node {entry.name}"
        yield f"{label} {entry.role} {entry.library}".rstrip()
        for name, port in entry.inputs.items():
            traits = [" main" * bool(port.options.get("main")), " optional" * (not port.required)]
            yield f"{label} input {name}{''.join(traits)}"
            choices = typing.get_args(port.kind) if typing.get_origin(port.kind) is typing.Literal else ()
            for kind in (*(choices or [type_name(port.kind)]), *port.options.get("words", ())):
                yield f"{label} input {name} takes {kind}"
        yield from (f"{label} output {name} {type_name(port.kind)}" for name, port in entry.outputs.items())
        if entry.kind:
            yield from (f"{label} reason {reason}" for reason in entry.kind.reasons)
            yield from (f"{label} alias {alias}" for alias in entry.kind.aliases)
    yield from (f"mission key {key}" for key in FILE_KEYS)
    yield from (f"function {name}" for name in FUNCTIONS)
    yield from (f"field $robot.{name}" for name in vars(RobotState) if not name.startswith("_"))


def keys(label, schema, definitions):
    """Of a robot or a world file, with the words that each takes."""
    if "$ref" in schema and not schema["$ref"].endswith("/pose"):
        yield from keys(label, definitions[schema["$ref"].rpartition("/")[2]], definitions)
    for key, part in schema.get("properties", {}).items():
        yield f"{label}.{key}{'' if key in schema.get('required', ()) else ' optional'}"
        yield from keys(f"{label}.{key}", part, definitions)
    yield from (f"{label} takes {word}" for word in schema.get("enum", ()) if isinstance(word, str))
    inner = [schema.get("items"), schema.get("additionalProperties")]
    for part in (*inner, *schema.get("anyOf", ()), *schema.get("allOf", ())):
        if isinstance(part, dict):
            yield from keys(label, part, definitions)


def bundled(catalogue):
    for folder in ("missions", "config/robots", "config/worlds"):
        yield from (f"bundled {folder} {path.stem}" for path in (PACKAGE / folder).glob("*.yaml"))
    for path in (PACKAGE / "missions").glob("*.yaml"):
        params = read_mission(path, catalogue, Files(), []).params
        yield from (f"bundled missions {path.stem} param {name}" for name in params)
    for kind, names in (("device", DEVICES), ("driver", BUNDLED), ("fault", KINDS)):
        yield from (f"{kind} {name}" for name in names)


def surface():
    catalogue = Catalogue()
    lines = {*python(), *commands(), *language(catalogue), *bundled(catalogue)}
    for kind in ("robot", "world"):
        definitions = json_schema(catalogue, kind)["definitions"]
        lines |= set(keys(f"key {kind}", definitions[kind], definitions))
    return lines


def pinned():
    return set(PINNED.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted(pinned() | surface())) + "\n", encoding="utf-8")
