# yaml-language-server: $schema=schema.json
version: 1
name: first_mission
description: Drives round a crate, turns to face the start, and comes home.
robot: robot.yaml
world: world.yaml
include: [navigation]

params:                       # override one with --set lookout=[4,3]
  lookout: [5, 3]
  home: [1, 1, 0]

tree:
  sequence:
    - localize
    - navigate: {goal: $lookout}
    - timeout:
        seconds: 15
        do:
          face_point: {point: $home, distance: $way_back}   # from my_behaviours.py
    - log: Home is $way_back m away
    - navigate: {goal: $home}
