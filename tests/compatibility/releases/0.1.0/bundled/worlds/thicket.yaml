# A pen with an open far side, full of things that are not on the robot's map.
version: 1
name: thicket
bounds: [-5.5, 0, 1, 15]
start: [-2.25, 3.0, 90 deg]

obstacles:
  # The pen
  - box: {x: -2.25, y: 1.0, width: 4.8, height: 0.15, mapped: false}
  - box: {x: -4.6, y: 6.0, width: 0.15, height: 10.0, mapped: false}
  - box: {x: 0.1, y: 6.0, width: 0.15, height: 10.0, mapped: false}
  # A pocket straight ahead, which looks like a way through until the robot is near
  - box: {x: -2.6, y: 6.4, width: 1.8, height: 0.15, yaw: 10 deg, mapped: false}
  - box: {x: -3.5, y: 5.7, width: 0.15, height: 1.2, mapped: false}
  - circle: {x: -2.4, y: 4.7, radius: 0.3, mapped: false}
  - circle: {x: -4.1, y: 6.3, radius: 0.25, mapped: false}
  # A slalom behind it
  - box: {x: -0.9, y: 7.8, width: 1.9, height: 0.2, yaw: -15 deg, mapped: false}
  - circle: {x: -0.5, y: 5.3, radius: 0.2, mapped: false}
  - circle: {x: -3.6, y: 8.2, radius: 0.35, mapped: false}
  - box: {x: -2.7, y: 9.6, width: 1.6, height: 0.3, mapped: false}
  - circle: {x: -0.7, y: 9.5, radius: 0.25, mapped: false}
  - circle: {x: -1.6, y: 11.0, radius: 0.2, mapped: false}
