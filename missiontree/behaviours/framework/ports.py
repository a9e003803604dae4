"""Ports, declared once as class attributes. The check, the catalogue and the schema all read these."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from copy import copy
from types import NoneType, UnionType
from typing import Any, Generic, Literal, TypedDict, TypeVar, Union, get_args, get_origin, overload

from typing_extensions import Unpack

from missiontree.core.errors import suggest
from missiontree.core.units import UNITS
from missiontree.core.values import convert

Value = TypeVar("Value")
REQUIRED: Any = object()


class InputOptions(TypedDict, total=False):
    main: bool  # may be given directly, as in `wait: 2`
    unit: str | None  # the SI unit of a number, or None for any; left out, a written unit is an error
    minimum: float
    above: float
    maximum: float
    words: Mapping[str, Any]  # words that stand for values, exempt from the range
    expression: bool  # the text is an expression even without a `$`
    any_value: bool  # a text port that shows whatever it is given


def _port_type(kind: Any) -> Any:
    if get_origin(kind) in (Union, UnionType):  # None is said by the default
        kinds = [member for member in get_args(kind) if member is not NoneType]
        return kinds[0] if len(kinds) == 1 else Any
    if not (kind is Any or get_origin(kind) is Literal or isinstance(get_origin(kind) or kind, type)):
        raise TypeError(f"a port's first argument is a type such as float, not {kind!r}")
    return kind


class _Port:
    def __init__(self, kind: Any, description: str) -> None:
        if not isinstance(description, str):
            raise TypeError(f"a port's second argument is its description; write default={description!r}")
        self.kind = _port_type(kind)
        self.description = description
        self.name = ""

    def __set_name__(self, owner: type, attribute: str) -> None:
        self.name = attribute.removesuffix("_")  # `as_` declares the port `as`


class Input(_Port, Generic[Value]):
    """Reading the attribute gives the port's current value, already of the declared type."""

    @overload
    def __init__(
        self: Input[Value | None],
        kind: type[Value],
        description: str = "",
        *,
        default: None,
        **options: Unpack[InputOptions],
    ) -> None: ...
    @overload
    def __init__(
        self,
        kind: type[Value],
        description: str = "",
        *,
        default: Value = ...,
        **options: Unpack[InputOptions],
    ) -> None: ...
    @overload
    def __init__(
        self: Input[Any],
        kind: object,
        description: str = "",
        *,
        default: Any = ...,
        **options: Unpack[InputOptions],
    ) -> None: ...
    def __init__(
        self, kind: Any, description: str = "", *, default: Any = REQUIRED, **options: Unpack[InputOptions]
    ) -> None:
        super().__init__(kind, description)
        for option in options.keys() - InputOptions.__annotations__.keys():
            hint = suggest(option, [*InputOptions.__annotations__, "default"])
            raise TypeError(f"an input has no option '{option}'; {hint}")
        unit = options.get("unit")
        if unit in UNITS and UNITS[unit][0] != unit:
            raise TypeError(
                f"values arrive in SI units, however they were written; write unit='{UNITS[unit][0]}'"
            )
        self.default = default
        self.options = options
        if default is not None and default is not REQUIRED:
            with suppress(ValueError):  # a default may be what no file could say, such as infinity
                self.default = convert(default, self.kind, None)

    @property
    def required(self) -> bool:
        return self.default is REQUIRED

    def accept(self, value: Any) -> Any:
        """`value` as this port's type, or ValueError saying what would be right."""
        options = self.options
        words = options.get("words", {})
        if isinstance(value, str) and value.lower() in words:
            return words[value.lower()]
        try:
            value = convert(value, self.kind, options.get("unit", ""))
        except ValueError as error:
            raise ValueError(f"{error}; or write {' or '.join(words)}" if words else error) from None
        for number in value if isinstance(value, list) else (value,):
            if "minimum" in options and number < options["minimum"]:
                raise ValueError(f"must be at least {options['minimum']:g}, not {number:g}")
            if "above" in options and number <= options["above"]:
                raise ValueError(f"must be above {options['above']:g}, not {number:g}")
            if "maximum" in options and number > options["maximum"]:
                raise ValueError(f"must be at most {options['maximum']:g}, not {number:g}")
        return value

    @overload
    def __get__(self, node: None, owner: type) -> Input[Value]: ...
    @overload
    def __get__(self, node: object, owner: type) -> Value: ...
    def __get__(self, node: Any, owner: type) -> Any:
        return self if node is None else node.wiring.readers[self.name]()

    def __set__(self, node: object, value: Value) -> None:
        raise AttributeError(f"'{self.name}' is an input port and cannot be assigned; use another attribute")


class Choice(Input[str]):
    """An input that names a subclass of `family`. The catalogue fills in those that a mission may choose."""

    def __init__(self, family: type[Any], description: str, *, default: str) -> None:
        super().__init__(str, description, default=default)
        self.family = family
        self.classes: Mapping[str, type[Any]] = {}

    def among(self, classes: Mapping[str, type[Any]]) -> Choice:
        port = copy(self)
        port.classes, port.kind = classes, Literal[tuple(classes)]
        return port


class Output(_Port, Generic[Value]):
    """Assigning to the attribute writes the key that the mission gave. Set it before succeeding."""

    def __init__(self, kind: type[Value], description: str = "") -> None:
        super().__init__(kind, description)

    @overload
    def __get__(self, node: None, owner: type) -> Output[Value]: ...
    @overload
    def __get__(self, node: object, owner: type) -> Value: ...
    def __get__(self, node: Any, owner: type) -> Any:
        return self if node is None else node.get_last_output(self.name)

    def __set__(self, node: Any, value: Value) -> None:
        node._set_output(self.name, value)
