version: 1
name: patrol
description: Visits waypoints lap after lap, and goes home early if the battery runs low.
robot: rover
world: depot
include: [navigation]

params:
  laps: 1
  waypoints: [[16.5, 3.5], [13.3, 11], [2.5, 10]]
  dock: [1, 1, 0]

tree:
  sequence:
    - localize
    - reactive_fallback:
        name: until the battery is low
        children:
          - condition: $robot.battery < 0.2
          - repeat:
              times: $laps
              do:
                for_each:
                  items: $waypoints
                  as: $waypoint
                  do:
                    navigate: {goal: $waypoint}
    - navigate: {name: go home, goal: $dock}
