# The desk round a RoArm at [0, 0]: three blocks in a row on its left, and a low tray on its right.
version: 1
name: desk
bounds: [-0.5, -0.5, 0.5, 0.5]
resolution: 0.01

surfaces:
  tray: {x: 0.0, y: -0.24, width: 0.24, depth: 0.12, top: 10 mm}

objects:
  red: {x: 0.16, y: 0.24, diameter: 30 mm, height: 40 mm}
  green: {x: 0.08, y: 0.24, diameter: 30 mm, height: 40 mm}
  blue: {x: 0.0, y: 0.24, diameter: 30 mm, height: 40 mm}
