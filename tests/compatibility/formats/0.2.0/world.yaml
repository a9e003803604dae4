version: 1
name: sample
bounds: [0, 0, 5, 4]
start: [1, 1, 0]
places: {store: [2, 1], lab: [2, 2, 90 deg]}
zones:
  - {name: stairs, keep_out: true, polygon: [[4, 0], [5, 0], [5, 1], [4, 1]]}
  - {name: lobby, speed_limit: 0.3, polygon: [[1.5, 0.5], [2.5, 0.5], [2.5, 1.5], [1.5, 1.5]]}
keep_out_mask: mask.yaml
chargers:
  home: {pose: [0.15, 1, 180 deg], tag: dock, charge_time: 20 min}
tags:
  - {id: 0, size: 100 mm, fixed_to: home}
obstacles:
  - box: {x: 2.5, y: 0.05, width: 5, height: 0.1}
  - box: {x: 2.5, y: 3.95, width: 5, height: 0.1}
  - box: {x: 0.05, y: 2, width: 0.1, height: 4}
  - box: {x: 4.95, y: 2, width: 0.1, height: 4}
  - circle: {x: 3.5, y: 2, radius: 0.2, present: false}
surfaces:
  tray: {x: 1, y: 3.4, width: 0.3, depth: 0.2, top: 100 mm, colour: white}
objects:
  block: {x: 1, y: 3.4, yaw: 10 deg, shape: cube, colour: red, seen_as: red_block, mass: 0.02, friction: 0.8}
script:
  orders:
    - {at: 0, fields: {to: store}}
  answers:
    - {after: 0.5 s}
