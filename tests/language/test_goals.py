import pytest

from missiontree.language.load import Request, mission_problems


def test_a_goal_that_the_map_rules_out_is_warned_of_at_the_users_line(write):
    steps = "".join(f"\n    - navigate: {goal}" for goal in ([2, 2], [8, 5], [500, 500]))
    mission = write("m.yaml", f"world: depot\ninclude: [navigation]\ntree:\n  sequence:{steps}")
    found = [(p.warning, p.place.source.strip(), p.message) for p in mission_problems(Request(mission))]
    assert found == [
        (True, "- navigate: [8, 5]", "goal: [8, 5] is inside an obstacle, so no path leads there; move it"),
        (True, "- navigate: [500, 500]", "goal: [500, 500] is off the map, so no path leads there; move it"),
    ]


ROOM = """
bounds: [0, 0, 10, 10]
start: [1, 1]
obstacles: [{box: {x: 5, y: 5, width: 1, height: 1}}]
zones:
  - {keep_out: true, polygon: [[7, 0], [9, 0], [9, 2], [7, 2]]}
  - {speed_limit: 0.2, polygon: [[0, 7], [2, 7], [2, 9], [0, 9]]}
"""


@pytest.mark.parametrize(
    ("step", "where"),
    [
        ("navigate: [8, 1]", "goal: [8, 1] is inside a keep-out zone"),
        ("navigate: [6.9, 1]", "goal: [6.9, 1] is too near a keep-out zone for the robot"),
        ("navigate: [5.6, 5]", "goal: [5.6, 5] is too near an obstacle for the robot"),
        ("plan_hybrid_astar: [5, 5]", "goal: [5, 5] is inside an obstacle"),
        ("plan_astar: {goal: [5, 5], tolerance: 0.2}", "goal: [5, 5] is inside an obstacle"),
        ("vfh_explore: {waypoints: [[2, 2], [8, 1]]}", "waypoints: [8, 1] is inside a keep-out zone"),
        ("follow_path: [[2, 2], [5, 5], [2, 6]]", "path: [5, 5] is inside an obstacle"),
        ("plan_astar: {goal: [5, 5], tolerance: 1}", None),
        ("vfh_explore: [20, 20]", None),
        ("navigate: [5.75, 5]", None),
        ("navigate: [1, 8]", None),
    ],
)
def test_goals_are_held_against_the_zones_the_robots_size_and_the_tolerance(write, step, where):
    write("room.yaml", ROOM)
    mission = write("m.yaml", f"world: room.yaml\ninclude: [navigation]\ntree:\n  {step}")
    found = [problem.message.partition(", so no")[0] for problem in mission_problems(Request(mission))]
    assert found == ([where] if where else [])
