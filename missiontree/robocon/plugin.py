"""What the game adds. The catalogue loads this module as it would a user's plugin."""

from missiontree.robocon.behaviours import balls, field_view, silos
from missiontree.robocon.board import TeamIntake
from missiontree.robocon.field import RoboconField
from missiontree.robocon.intake import INTAKE

__all__ = ["INTAKE", "RoboconField", "TeamIntake", "balls", "field_view", "silos"]
