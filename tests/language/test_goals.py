from missiontree.language.load import Request, mission_problems


def test_a_goal_that_the_map_rules_out_is_warned_of_at_the_users_line(write):
    steps = "".join(f"\n    - navigate: {goal}" for goal in ([2, 2], [8, 5], [500, 500]))
    mission = write("m.yaml", f"world: depot\ninclude: [navigation]\ntree:\n  sequence:{steps}")
    found = [(p.warning, p.place.source.strip(), p.message) for p in mission_problems(Request(mission))]
    assert found == [
        (True, "- navigate: [8, 5]", "goal: [8, 5] is inside an obstacle, so no path leads there; move it"),
        (True, "- navigate: [500, 500]", "goal: [500, 500] is off the map, so no path leads there; move it"),
    ]
