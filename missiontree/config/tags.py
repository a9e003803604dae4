"""`tags` in a world file: printed AprilTags and ArUco markers, for a simulated camera to see."""

from __future__ import annotations

from pydantic import Field, model_validator

from missiontree.core.settings import Metres, Radians, Settings, Whole
from missiontree.skills.vision.settings import Family

GRIPPER = "gripper"


class WorldTag(Settings):
    id: Whole = Field(ge=0)
    family: Family = "36h11"
    size: Metres = Field(ge=0.005, le=2)
    """The side of the black square. The white margin round it adds a third."""
    fixed_to: str | None = None
    """An object, a surface, a charger, or `gripper`. Left out, it stands where `at` says on the map."""
    at: tuple[Metres, Metres, Metres] | None = None
    """Its centre, in the frame of what it is fixed to. By default on top of that, or on a charger's face."""
    facing: Radians | None = None
    """Where an upright tag faces, in the same frame. Left out, it faces up, or out of a charger."""

    @model_validator(mode="after")
    def _has_a_place(self) -> WorldTag:
        if self.fixed_to is None and self.at is None:
            raise ValueError("a tag needs 'fixed_to', or 'at: [x, y, z]' on the map")
        return self
