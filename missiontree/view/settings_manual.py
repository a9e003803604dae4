"""The keys of robot and world files as the Markdown page docs/settings.md, made from their JSON Schemas."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

Schema = dict[str, Any]

OPENING = """\
# Settings reference

<!-- Generated: missiontree schema --markdown > docs/settings.md -->

Every key of [robot and world files](robots-and-worlds.md). Defaults follow in brackets, in metres, radians
and seconds. You may write a value with a unit, such as `20 mm` or `90 deg`. `[]` stands for each item of a list,
and `NAME` for a name of your choice.
"""


def as_markdown(schemas: Mapping[str, Schema]) -> str:
    """`schemas` holds the schema of each kind of file, under the kind's name."""
    parts = [OPENING]
    for kind, schema in schemas.items():
        definitions = schema["definitions"]
        parts.append(f"## {kind.capitalize()} files\n")
        parts += _sections("", definitions[kind], definitions, {})
    return "\n".join(parts)


def _sections(path: str, section: Schema, definitions: Schema, shown: dict[int, str]) -> Iterator[str]:
    """The keys of one section, and then those of the sections inside it. `shown` has the paths so far."""
    heading = f"### {path}\n\n" if path else ""
    if (first := shown.setdefault(id(section), path)) != path:
        yield f"{heading}It has the keys of `{first}`.\n"
        return
    if path and (about := _meaning(section)):
        heading += f"{about}\n\n"
    rows: list[str] = []
    inner: list[str] = []
    for key, field in section["properties"].items():
        nested = next(_nested(f"{path}.{key}".lstrip("."), field, definitions), None)
        meaning = _meaning(field)
        if nested:
            inner += _sections(*nested, definitions, shown)
        if meaning or not nested:
            default = " (required)" if key in section.get("required", ()) else _default(field)
            rows.append(f"- `{key}`{default}{meaning and ': '}{meaning}\n")
    if rows:
        yield heading + "".join(rows)
    yield from inner


def _nested(path: str, field: Any, definitions: Schema) -> Iterator[tuple[str, Schema]]:
    """The sections that a key may hold, by themselves or in a list or a map, with their paths."""
    if not isinstance(field, dict):
        return
    name = field.get("$ref", "").rpartition("/")[2]
    if "properties" in definitions.get(name, ()):
        yield path, definitions[name]
    for choice in (*field.get("anyOf", ()), *field.get("allOf", ())):
        yield from _nested(path, choice, definitions)
    yield from _nested(f"{path}[]", field.get("items"), definitions)
    yield from _nested(f"{path}.NAME", field.get("additionalProperties"), definitions)


def _default(field: Schema) -> str:
    value = field.get("default")
    if value in (None, [], "") or isinstance(value, dict):
        return ""
    text = json.dumps(json.loads(json.dumps(value), parse_float=lambda number: round(float(number), 4)))
    return " (`" + text.replace('"', "") + "`)"


def _meaning(field: Schema) -> str:
    words = [word for choice in (field, *field.get("anyOf", ())) for word in choice.get("enum", ())]
    words = [word for word in words if isinstance(word, str)]
    choices = f"One of {', '.join(f'`{word}`' for word in words)}." if len(words) > 1 else ""
    return " ".join(f"{field.get('description', '')} {choices}".split())
