version: 1
name: explore
description: Maps a building that it knows nothing of, saves the map, and returns to where it began.
robot: rover
world: depot
include: [navigation]

params:
  out: explored.yaml

tree:
  sequence:
    - set: {home: $robot.pose}
    - build_map
    - recovery:
        attempts: 3
        children:
          - vfh_explore
          - sequence:
              name: get unstuck
              children:
                - save_map: {name: save what there is, path: $out}
                - wait_for_link: base
                - always_succeed: back_off
                - forget_obstacles
    - save_map: $out
    - navigate: {name: go home, goal: $home}
