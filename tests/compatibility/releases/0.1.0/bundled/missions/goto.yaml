version: 1
name: goto
description: Drives to one goal.
robot: rover
world: depot
include: [navigation]

params:
  goal: [16.5, 10.5, 90 deg]

tree:
  sequence:
    - localize
    - navigate: {goal: $goal}
