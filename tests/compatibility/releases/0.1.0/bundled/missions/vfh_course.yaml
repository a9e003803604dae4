version: 1
name: vfh_course
description: Passes five waypoints in a cluttered square, steering by the vector field histogram alone.
robot: rover
world: clutter

params:
  waypoints: [[-6, 4], [5, 4], [-3, -3], [9, -7], [-8, -9]]

tree:
  vfh_explore:
    waypoints: $waypoints
    distance: $distance
    mean_speed: $mean_speed
    smoothness: $smoothness
    bumps: $bumps
    start_passes: $start_passes
