"""Ports, declared once as class attributes. The check, the catalogue and the schema all read these."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Generic, TypedDict, TypeVar, overload

from typing_extensions import Unpack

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


class _Port:
    def __init__(self, kind: Any, description: str) -> None:
        self.kind = kind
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
        self.default = default
        self.options = options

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
        if "minimum" in options and value < options["minimum"]:
            raise ValueError(f"must be at least {options['minimum']:g}, not {value:g}")
        if "above" in options and value <= options["above"]:
            raise ValueError(f"must be above {options['above']:g}, not {value:g}")
        if "maximum" in options and value > options["maximum"]:
            raise ValueError(f"must be at most {options['maximum']:g}, not {value:g}")
        return value

    @overload
    def __get__(self, node: None, owner: type) -> Input[Value]: ...
    @overload
    def __get__(self, node: object, owner: type) -> Value: ...
    def __get__(self, node: Any, owner: type) -> Any:
        return self if node is None else node.wiring.readers[self.name]()

    def __set__(self, node: object, value: Value) -> None:
        raise AttributeError(f"'{self.name}' is an input port and cannot be assigned; use another attribute")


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
