"""Routes through a map.

The `footprint` planner keeps the path of A* if the robot is round, or has room to turn all along it.
Otherwise it searches over poses for lines, arcs and turns on the spot that keep `hybrid.margin` round the
real outline. So the robot lines up for doors, reverses out of aisles and parks beside walls, and an
omnidirectional base slides sideways too. Where the body cannot turn freely, and for 0.8 m before,
`follow_path` holds it to the planned poses itself, and drives more slowly as the gap narrows. The chosen
controller steers everywhere else. A robot that strays there fails with `off_path`, and `navigate` plans
again.

Hybrid A* tries direct curves near the goal, so its path ends exactly at the goal's pose. With `reverse`, a
metre backwards counts double and each change of direction as a further metre. The path is short, but not the
shortest.
"""

from missiontree.skills.planning.grid_search import GridSearch
from missiontree.skills.planning.interface import Planner, PlanRequest

__all__ = ["GridSearch", "PlanRequest", "Planner"]
