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
    - fallback:
        - vfh_explore: {distance: $distance}
        - always_fail:
            save_map: {name: save what there is, path: $out}
    - save_map: $out
    - navigate: {name: go home, goal: $home}
