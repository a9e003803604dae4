"""Typed sections of robot, world and map files, with errors that point at the offending value."""

from __future__ import annotations

import ast
import dataclasses
import inspect
import textwrap
from collections.abc import Iterator, Mapping
from functools import lru_cache, partial
from itertools import pairwise
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetCoreSchemaHandler,
    GetPydanticSchema,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
)
from pydantic_core import CoreSchema, core_schema

from missiontree.core.errors import InputError, Place, Problem, suggest
from missiontree.core.geometry import Pose
from missiontree.core.units import to_number, yaw_warning
from missiontree.core.values import convert, to_pose
from missiontree.core.yaml_reader import Items, Scalar, Table, Yaml, plain, read_yaml

FORMAT_VERSION = 1
OWN_KEY_PREFIX = "x-"  # such keys are the user's own, for example to hold YAML anchors
_PLAIN_WORDS = {  # for pydantic's kinds of fault, whose own messages speak of Python's types
    "model_type": "expected a map of 'key: value' pairs",
    "dict_type": "expected a map of 'key: value' pairs",
    "tuple_type": "expected a list: [a, b], or lines that start with '- '",
    "bool_type": "expected true or false",
    "bool_parsing": "expected true or false",
    "string_type": "expected text",
    "too_short": "has too few values; give at least {min_length}",
    "too_long": "has too many values; give at most {max_length}",
    "less_than_equal": "should be at most {le:.6g}; check the value and its unit",
}


def _describe_fields(schema: dict[str, Any], model: type[BaseModel]) -> None:
    """pydantic's own option for this reads every model's source on import, which `check` cannot afford."""
    for kind in reversed(model.__mro__[: model.__mro__.index(Settings)]):
        for name, text in _docstrings_of(kind).items():
            schema["properties"].get(name, {})["description"] = text


@lru_cache(maxsize=256)
def _docstrings_of(kind: type) -> dict[str, str]:
    try:
        definition = ast.parse(textwrap.dedent(inspect.getsource(kind))).body[0]
    except (OSError, TypeError):  # made at run time
        return {}
    found = {}
    for statements in pairwise(getattr(definition, "body", ())):
        match statements:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(ast.Constant(str(text))):
                found[name] = inspect.cleandoc(text)
    return found


Section = TypeVar("Section", bound=BaseModel)


class Settings(BaseModel):
    """An immutable section of a file. A docstring under a field becomes its description in the schema."""

    model_config = ConfigDict(frozen=True, extra="forbid", json_schema_extra=_describe_fields)

    @field_validator("*", mode="before")
    @classmethod
    def _as_people_write_it(cls, value: Any, info: ValidationInfo) -> Any:
        """A choice may be in any case, and a list or a section may be left empty."""
        field = cls.model_fields[info.field_name or ""]
        if value is None and (field.default_factory or field.default == ()):
            return field.get_default(call_default_factory=True)
        if isinstance(value, str) and get_origin(field.annotation) is Literal:
            return convert(value, field.annotation)
        return value

    def model_copy(self: Section, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Section:
        """Unlike pydantic's own, a changed copy keeps no cached property of the original."""
        made = BaseModel.model_copy(self, update=update, deep=deep)
        for name in vars(self).keys() - type(self).model_fields.keys() - set(update) if update else ():
            del vars(made)[name]
        return made


class _Measure:
    """A number that may be written with a unit.

    A `BeforeValidator` and a `WithJsonSchema` would do, but pydantic inspects those afresh for each of hundreds
    of fields, which every command would wait for.
    """

    def __init__(self, unit: str) -> None:
        self._read = partial(to_number, unit=unit)

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_before_validator_function(self._read, handler(source))

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: Any) -> dict[str, Any]:
        return {"type": ["number", "string"]}


def _pose_schema(source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
    """Under a `PlainValidator`, `model_dump` would take the pose apart twice, and warn."""
    as_map = core_schema.plain_serializer_function_ser_schema(dataclasses.asdict)
    return core_schema.no_info_plain_validator_function(to_pose, serialization=as_map)


Number = Annotated[float, _Measure("")]
Metres = Annotated[float, _Measure("m")]
Radians = Annotated[float, _Measure("rad")]
Seconds = Annotated[float, _Measure("s")]
Hertz = Annotated[float, _Measure("Hz")]
Speed = Annotated[float, _Measure("m/s")]
TurnRate = Annotated[float, _Measure("rad/s")]
Acceleration = Annotated[float, _Measure("m/s^2")]
TurnAcceleration = Annotated[float, _Measure("rad/s^2")]
Whole = Annotated[int, BeforeValidator(partial(convert, kind=int))]
PoseValue = Annotated[Pose, GetPydanticSchema(_pose_schema), WithJsonSchema({"type": ["array", "object"]})]


def read_document(text: str, file: str, what: str, problems: list[Problem]) -> Table:
    """The top-level map of a file, once its `version` is known to be one that this release reads."""
    if text.lstrip().startswith(("<?xml", "<root", "<!--")):
        raise InputError.at(
            Place(file, 1, 1), "this is XML; 'missiontree convert' makes a mission of a Groot tree"
        )
    document = read_yaml(text, file, problems)
    if not isinstance(document, Table):
        raise InputError.at(document.place, f"a {what} file must be a map of 'key: value' lines")
    version = document.values.get("version")
    number = version.inferred() if isinstance(version, Scalar) else None
    if version is not None and number != FORMAT_VERSION:
        if isinstance(number, int | float) and number > FORMAT_VERSION:
            message = f"version {number:g} is newer than this release, which reads {FORMAT_VERSION}; upgrade"
        else:
            message = f"'version' must be {FORMAT_VERSION}"
        raise InputError.at(version.place, message)
    for key in [key for key in document.values if key.startswith(OWN_KEY_PREFIX)]:
        del document.values[key], document.key_places[key]
    return document


def validate(model: type[Section], document: Yaml, problems: list[Problem]) -> Section:
    """Build `model`, or raise InputError with everything that is wrong, `problems` included."""
    try:
        section = model.model_validate(plain(document, infer=False))
    except ValidationError as error:
        found = [_explain(model, document, fault) for fault in error.errors()]
        raise InputError(sorted([*problems, *found], key=lambda problem: problem.place)) from None
    if problems:
        raise InputError(problems)
    return section


def yaw_warnings(value: Any, document: Yaml, location: tuple[str | int, ...] = ()) -> Iterator[Problem]:
    """Warnings about the headings in a validated section."""
    is_yaw = isinstance(value, float) and location[-1] == "yaw"
    if (is_yaw or isinstance(value, Pose)) and (warning := yaw_warning(value if is_yaw else value.yaw)):
        yield Problem(locate(document, location), warning, warning=True)
    parts = enumerate(value) if isinstance(value, tuple) else value.items() if isinstance(value, dict) else ()
    for step, part in value if isinstance(value, BaseModel) else parts:
        yield from yaw_warnings(part, document, (*location, step))


def locate(document: Yaml, location: tuple[str | int, ...], *, at_key: bool = False) -> Place:
    """The place of the value at `location`, or of as much of it as the file has."""
    node, key_place = document, document.place
    for step in location:
        if isinstance(node, Table) and step in node.values:
            key_place, node = node.key_places[str(step)], node.values[str(step)]
        elif isinstance(node, Items) and isinstance(step, int) and step < len(node.items):
            node = node.items[step]
            key_place = node.place
    return key_place if at_key else node.place


def _explain(model: type[BaseModel], document: Yaml, fault: Mapping[str, Any]) -> Problem:
    location, kind = fault["loc"], fault["type"]
    name = ".".join(str(step) for step in location if isinstance(step, str))
    if kind == "extra_forbidden":
        hint = suggest(str(location[-1]), _keys_at(model, location[:-1]))
        return Problem(locate(document, location, at_key=True), f"unknown key '{location[-1]}'; {hint}")
    if kind == "missing":
        what = "is missing; add it" if isinstance(location[-1], str) else "has too few values"
        return Problem(locate(document, location, at_key=True), f"'{name}' {what}")
    if kind in _PLAIN_WORDS:
        message = _PLAIN_WORDS[kind].format(**fault.get("ctx", {}))
    else:
        message = fault["msg"].removeprefix("Value error, ").replace("Input should", "should")
    return Problem(locate(document, location), f"{name}: {message}" if name else message)


def _keys_at(model: type[BaseModel], location: tuple[str | int, ...]) -> list[str]:
    for step in location:
        if isinstance(step, str) and step in model.model_fields:
            model = _model_within(model.model_fields[step].annotation) or model
    return list(model.model_fields)


def _model_within(annotation: Any) -> type[BaseModel] | None:
    if not get_args(annotation):
        return annotation if isinstance(annotation, type) and issubclass(annotation, BaseModel) else None
    return next(filter(None, map(_model_within, get_args(annotation))), None)
