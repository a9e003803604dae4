# The desk round a RoArm at [0, 0]: three trays with a tag in the middle, and five blocks that the robot is not told of.
version: 1
name: sorting_desk
bounds: [-0.5, -0.5, 0.5, 0.5]
resolution: 0.01

surfaces:
  red_tray: {x: 0.02, y: 0.24, width: 0.17, depth: 0.17, top: 10 mm, colour: white}
  green_tray: {x: 0.2, y: 0.22, width: 0.17, depth: 0.17, top: 10 mm, colour: white}
  blue_tray: {x: 0.02, y: -0.24, width: 0.17, depth: 0.17, top: 10 mm, colour: white}

tags:
  - {id: 1, size: 40 mm, fixed_to: red_tray}
  - {id: 2, size: 40 mm, fixed_to: green_tray}
  - {id: 3, size: 40 mm, fixed_to: blue_tray}

objects:
  red_1: {x: 0.19, y: 0.06, yaw: 10 deg, seen_as: red_block, colour: '#c8281e', shape: cube, scatter: 6 mm, mapped: false}
  red_2: {x: 0.27, y: -0.13, yaw: 55 deg, seen_as: red_block, colour: '#c8281e', shape: cube, scatter: 6 mm, mapped: false}
  green_1: {x: 0.18, y: -0.19, yaw: 30 deg, seen_as: green_block, colour: '#28964b', shape: cube, scatter: 6 mm, mapped: false}
  blue_1: {x: 0.29, y: 0.02, yaw: 75 deg, seen_as: blue_block, colour: '#1e50be', shape: cube, scatter: 6 mm, mapped: false}
  blue_2: {x: 0.2, y: -0.05, yaw: 40 deg, seen_as: blue_block, colour: '#1e50be', shape: cube, scatter: 6 mm, mapped: false}
