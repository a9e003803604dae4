"""The schemas of robot and world files, from their models."""

from __future__ import annotations

import itertools
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema

from missiontree.core.settings import FORMAT_VERSION
from missiontree.language.schema.values import (
    OWN_KEYS,
    Schema,
    number_schema,
    ref,
)

_PYDANTIC_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


class _WithBounds(GenerateJsonSchema):
    """A number with a unit brings its own schema, which would hide the field's range."""

    def model_schema(self, schema: Any) -> Schema:
        described = super().model_schema(schema)
        for name, field in schema["cls"].model_fields.items():
            for rule, (bound, keyword) in itertools.product(field.metadata, _PYDANTIC_BOUNDS.items()):
                if hasattr(rule, bound) and name in described.get("properties", ()):
                    described["properties"][name].pop(bound, None)
                    described["properties"][name][keyword] = getattr(rule, bound)
        return described


def settings_definitions(name: str, model: type[BaseModel]) -> Schema:
    template = f"#/definitions/{name}.{{model}}"
    schema: Schema = _tightened(model.model_json_schema(ref_template=template, schema_generator=_WithBounds))
    schema |= OWN_KEYS
    schema["properties"]["version"] = {"enum": [FORMAT_VERSION, str(FORMAT_VERSION)]}
    return {f"{name}.{key}": part for key, part in schema.pop("$defs", {}).items()} | {name: schema}


def _tightened(schema: Any) -> Any:
    """Pydantic's schema in draft 7, with numbers and poses as the readers take them."""
    if isinstance(schema, list):
        return [_tightened(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    schema = {key: _tightened(value) for key, value in schema.items()}
    if schema.get("type") == ["number", "string"]:
        schema |= number_schema(None)
    elif schema.get("type") == ["array", "object"]:
        schema |= {"allOf": [ref("pose")]}
        schema.pop("default", None)
    if isinstance(schema.get("enum"), list):  # YAML 1.1 tools read these words as booleans
        schema["enum"] += [
            word in ("on", "yes") for word in ("on", "yes", "off", "no") if word in schema["enum"]
        ]
        schema.pop("type", None)
    if "prefixItems" in schema:
        schema["items"] = schema.pop("prefixItems")
    return schema
