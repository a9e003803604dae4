"""`orders` in a mission file: what an order holds, and how many may come."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field, model_validator

from missiontree.core.errors import suggest
from missiontree.core.geometry import Pose
from missiontree.core.settings import Hertz, Number, Settings, Whole
from missiontree.core.units import describe
from missiontree.core.values import convert, to_plain, to_pose

_TYPES: dict[str, Any] = {"str": str, "int": int, "float": float, "bool": bool, "place": str, "pose": Pose}
_OWN_FIELDS = {"id": str, "priority": int}
Places = Mapping[str, Pose]


class OrderField(Settings):
    type: Literal["str", "int", "float", "bool", "place", "pose"] = "str"
    """A place is a name of the world's; a pose is such a name or coordinates."""
    description: str = ""
    default: Any = None
    """Without one, every order must give the field."""
    choices: tuple[str, ...] = ()
    """The only texts or places that it may hold."""
    minimum: Number | None = None
    maximum: Number | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_a_type_alone(cls, written: Any) -> Any:
        return {"type": written} if isinstance(written, str) else written

    @model_validator(mode="after")
    def _limits_suit_the_type(self) -> OrderField:
        if self.choices and self.type not in ("str", "place"):
            raise ValueError("only a str or a place has 'choices'")
        if (self.minimum, self.maximum) != (None, None) and self.type not in ("int", "float"):
            raise ValueError("only an int or a float has a 'minimum' or a 'maximum'")
        if self.minimum is not None and self.maximum is not None and self.minimum > self.maximum:
            raise ValueError("the minimum is above the maximum")
        return self

    def accept(self, value: Any, places: Places) -> Any:
        """`value` as plain data of this type, or ValueError saying what would be right."""
        is_name = isinstance(value, str) or (type(value) is int and str(value) in places)  # a room's number
        if self.type == "pose" and not is_name:
            return to_plain(to_pose(value))
        if self.type in ("place", "pose"):
            if not isinstance(value, str | int) or isinstance(value, bool):
                raise ValueError(f"expected the name of a place, not {describe(value)}")
            if (value := str(value)) not in places:
                raise ValueError(f"unknown place {describe(value)}; {suggest(value, places)}")
        else:
            value = convert(value, _TYPES[self.type])
        if self.choices and value not in self.choices:
            raise ValueError(f"{describe(value)} is not a valid choice; {suggest(value, self.choices)}")
        if self.minimum is not None and value < self.minimum:
            raise ValueError(f"must be at least {self.minimum:g}, not {value:g}")
        if self.maximum is not None and value > self.maximum:
            raise ValueError(f"must be at most {self.maximum:g}, not {value:g}")
        return value


class OrderForm(Settings):
    fields: dict[str, OrderField] = Field(default_factory=dict)
    """NAME: TYPE, or NAME: {type: TYPE, ...}."""
    queue: Whole = Field(default=1000, ge=1, le=10_000)
    """The most orders that may be open at once."""
    rate: Hertz = Field(default=20.0, gt=0)
    """New orders a second, on average. Five seconds' worth may come at once."""

    @model_validator(mode="after")
    def _names_can_be_read(self) -> OrderForm:
        for name in self.fields:
            if name in _OWN_FIELDS:
                raise ValueError(f"every order has '{name}' already; call the field otherwise")
            if not name.isidentifier():
                raise ValueError(
                    f"'{name}' cannot name a field; use letters, digits and _, with no digit first"
                )
        return self

    @property
    def kinds(self) -> dict[str, Any]:
        """The type of each part of `$order`."""
        return _OWN_FIELDS | {name: _TYPES[field.type] for name, field in self.fields.items()}

    def accept(self, given: Mapping[str, Any], places: Places) -> dict[str, Any]:
        """Every field as plain data, defaults included. Raises ValueError."""
        for name in given:
            if name not in self.fields:
                raise ValueError(f"unknown field {describe(name)}; {suggest(name, self.fields)}")
        values = {}
        for name, field in self.fields.items():
            value = field.default if given.get(name) is None else given[name]
            if value is None:
                raise ValueError(f"the field '{name}' is missing")
            try:
                values[name] = field.accept(value, places)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        return values
