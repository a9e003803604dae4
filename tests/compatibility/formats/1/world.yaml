version: 1
name: sample
map: map.yaml
start: [1, 1, 10 deg]
obstacles:
  - box: {x: 3, y: 0.6, width: 0.4, height: 0.2, yaw: 30 deg}
  - circle: {x: 0.6, y: 2.2, radius: 75 mm, mapped: false}
  - circle: {x: 3.2, y: 2.3, radius: 0.1, route: [[3.2, 1.6]], speed: 0.2}
surfaces:
  tray: {x: 1.2, y: 2.5, width: 0.24, depth: 0.12, top: 100 mm}
objects:
  block: {x: 1.2, y: 2.5, diameter: 30 mm, height: 40 mm}
