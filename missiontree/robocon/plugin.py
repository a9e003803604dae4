"""What the game adds. The catalogue loads this module as it would a user's plugin."""

from missiontree.robocon.behaviours import balls, field_view, silos
from missiontree.robocon.board import TeamIntake
from missiontree.robocon.field import RoboconField
from missiontree.robocon.intake import INTAKE
from missiontree.robocon.simulation.balls import Balls
from missiontree.robocon.simulation.intake import SimIntake
from missiontree.robocon.simulation.rolling import RollingBalls
from missiontree.robocon.simulation.scenery import Scenery
from missiontree.robocon.simulation.silos import Silos

__all__ = [
    "INTAKE",
    "Balls",
    "RoboconField",
    "RollingBalls",
    "Scenery",
    "Silos",
    "SimIntake",
    "TeamIntake",
    "balls",
    "field_view",
    "silos",
]
