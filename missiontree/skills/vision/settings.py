"""The bundled detectors' settings, under `camera.detectors` in a robot file."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, GetJsonSchemaHandler, model_validator

from missiontree.core.errors import suggest
from missiontree.core.settings import Metres, Number, Settings, Whole

HUES = {  # degrees round the colour wheel
    "red": (328.0, 18.0),
    "orange": (18.0, 42.0),
    "yellow": (42.0, 72.0),
    "green": (80.0, 165.0),
    "cyan": (165.0, 195.0),
    "blue": (195.0, 245.0),
    "purple": (245.0, 328.0),
}
Family = Literal[
    "36h11", "36h10", "25h9", "16h5", "aruco_original",
    "4x4_50", "4x4_100", "4x4_250", "4x4_1000", "5x5_50", "5x5_100", "5x5_250", "5x5_1000",
    "6x6_50", "6x6_100", "6x6_250", "6x6_1000", "7x7_50", "7x7_100", "7x7_250", "7x7_1000",
]  # fmt: skip
# How many tags a family has. The other families' names end in that number.
_TAGS_IN = {"36h11": 587, "36h10": 2320, "25h9": 35, "16h5": 30, "aruco_original": 1024}
_LONGEST = 10.0  # m; more is millimetres without their unit
Size = Annotated[Metres, Field(gt=0, le=_LONGEST)]
Offset = Annotated[Metres, Field(ge=-_LONGEST, le=_LONGEST)]
Hue = Annotated[Number, Field(ge=0, le=360)]
Share = Annotated[Number, Field(ge=0, le=1)]


class _OrWord(Settings):
    """A section for which one word may stand."""

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        described = handler(schema)
        handler.resolve_ref_schema(described)["type"] = ["object", "string", "null"]
        return described


class Mark(_OrWord):
    """What a tag marks. A name alone will do."""

    name: str = Field(min_length=1)
    size: Size | None = None
    """Of this tag, if it differs from the others."""
    offset: tuple[Offset, Offset, Offset] = (0.0, 0.0, 0.0)
    """From the tag's centre to the thing's: to the tag's right, to its top, and out of its face."""
    width: Size | None = None
    """Of the thing, for the gripper."""

    @model_validator(mode="before")
    @classmethod
    def _name_alone(cls, written: Any) -> Any:
        return {"name": written} if isinstance(written, str) else written


class TagSettings(Settings):
    family: Family = "36h11"
    """An AprilTag family or an ArUco dictionary."""
    size: Size | None = None
    """The side of the black square. Without it, tags have no position."""
    names: dict[Whole, Mark] = Field(default_factory=dict)
    """By id. Any other tag is named tag_ID."""

    @model_validator(mode="before")
    @classmethod
    def _as_other_programs_spell_it(cls, written: Any) -> Any:
        if isinstance(written, dict) and isinstance(family := written.get("family"), str):
            short = family.lower().removeprefix("dict_").removeprefix("apriltag_").removeprefix("tag")
            return {**written, "family": short}
        return written

    @model_validator(mode="after")
    def _has_those_tags(self) -> TagSettings:
        count = _TAGS_IN.get(self.family) or int(self.family.rpartition("_")[2])
        for number in self.names:
            if not 0 <= number < count:
                raise ValueError(
                    f"the family {self.family} has no tag {number}; its ids are 0 to {count - 1}"
                )
        return self


class Colour(_OrWord):
    """Which pixels belong to a thing. A colour's word alone will do."""

    colour: str | None = None
    """Its word. By default the first word of the thing's name."""
    hue: tuple[Hue, Hue] | None = None
    """From and to, in degrees: red is 0, green 120, blue 240. By default the usual range for the word."""
    saturation: Share = 0.3
    """The least."""
    brightness: Share = 0.1
    """The least."""

    @model_validator(mode="before")
    @classmethod
    def _word_alone(cls, written: Any) -> Any:
        return {"colour": written} if isinstance(written, str) else {} if written is None else written

    def word(self, name: str) -> str:
        return self.colour or next((part for part in name.split("_") if part in HUES), name.split("_")[0])

    def hues(self, name: str) -> tuple[float, float]:
        return self.hue or HUES[self.word(name)]


class ColourSettings(Settings):
    shape: Literal["ball", "block", "cylinder"] = "ball"
    """Blocks and cylinders stand upright."""
    size: Size | None = None
    """A ball's or a cylinder's diameter, or a block's side."""
    height: Size | None = None
    """Of a block or a cylinder. By default its size."""
    stands_on: tuple[Metres, ...] = Field(default=(0.0,), min_length=1)
    """The heights of the floor and the surfaces on which the things may stand."""
    names: dict[str, Colour] = Field(min_length=1, max_length=32)
    """Each thing's name, and its colour."""
    min_score: Share = 0.5

    @model_validator(mode="after")
    def _is_complete(self) -> ColourSettings:
        if self.height and (self.size is None or self.shape == "ball"):
            raise ValueError("'height' is for a block or a cylinder whose 'size' is given")
        for name, colour in self.names.items():
            if colour.hue is None and (word := colour.word(name)) not in HUES:
                raise ValueError(
                    f"'{name}' needs 'hue: [from, to]', or a colour's word; {suggest(word, HUES)}"
                )
        return self


class OnnxSettings(Settings):
    model: str
    """A YOLO model in ONNX form, beside the robot file."""
    min_score: Share = 0.5
    overlap: Share = 0.45
    """Of two boxes whose intersection over union is greater, the weaker is dropped."""
    names: tuple[str, ...] = ()
    """The classes in order. By default those of the model's metadata."""
    sizes: dict[str, Size] = Field(default_factory=dict)
    """How wide each class is, which gives its distance. Any other is taken to stand on the floor."""
    threads: Whole = Field(default=1, ge=1, le=64)


class DetectorChoice(_OrWord):
    """One detector's name, with its settings beneath: a bundled one, or a plugin's."""

    model_config = ConfigDict(extra="allow")

    tags: TagSettings | None = None
    colours: ColourSettings | None = None
    onnx: OnnxSettings | None = None

    @model_validator(mode="before")
    @classmethod
    def _one_name(cls, written: Any) -> Any:
        written = {written: None} if isinstance(written, str) else written
        if not isinstance(written, dict):
            return written
        if len(written) != 1:
            raise ValueError("give each detector a '- ' of its own, and indent its settings beneath its name")
        return {name: {} if settings is None else settings for name, settings in written.items()}

    @property
    def name(self) -> str:
        return next(iter(self.model_fields_set))

    @property
    def settings(self) -> Any:
        return dict(self)[self.name]
