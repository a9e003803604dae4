# A 20 m square strewn with crates and drums. Only its walls are on the robot's map.
version: 1
name: clutter
bounds: [-10.5, -10.5, 10.5, 10.5]
start: [0, 0, 0]

obstacles:
  - box: {x: 0, y: -10.1, width: 20.4, height: 0.2}
  - box: {x: 0, y: 10.1, width: 20.4, height: 0.2}
  - box: {x: -10.1, y: 0, width: 0.2, height: 20.4}
  - box: {x: 10.1, y: 0, width: 0.2, height: 20.4}
  - box: {x: -2.1, y: 5.2, width: 0.9, height: 0.8, yaw: 60 deg, mapped: false}
  - box: {x: -3.2, y: -6.7, width: 0.8, height: 0.6, yaw: 160 deg, mapped: false}
  - box: {x: -3.8, y: 1.4, width: 1.8, height: 0.4, yaw: 10 deg, mapped: false}
  - box: {x: -4.6, y: -8.5, width: 1.6, height: 0.4, yaw: 160 deg, mapped: false}
  - box: {x: -5.3, y: -0.7, width: 1.2, height: 0.4, yaw: 110 deg, mapped: false}
  - box: {x: -5.5, y: -3.7, width: 1.1, height: 0.5, yaw: 80 deg, mapped: false}
  - box: {x: -6.7, y: 6.8, width: 2.2, height: 0.8, yaw: 140 deg, mapped: false}
  - box: {x: -7.3, y: 2.2, width: 1.6, height: 0.5, yaw: 70 deg, mapped: false}
  - box: {x: 0.0, y: 7.9, width: 1.2, height: 0.4, yaw: 100 deg, mapped: false}
  - box: {x: 0.5, y: 3.5, width: 0.7, height: 0.7, yaw: 70 deg, mapped: false}
  - box: {x: 3.5, y: 7.8, width: 1.0, height: 0.3, yaw: 20 deg, mapped: false}
  - box: {x: 4.2, y: -6.5, width: 1.6, height: 0.5, yaw: 110 deg, mapped: false}
  - box: {x: 5.8, y: 6.2, width: 0.7, height: 0.7, yaw: 170 deg, mapped: false}
  - box: {x: 6.9, y: -1.8, width: 1.1, height: 0.8, yaw: 30 deg, mapped: false}
  - box: {x: 7.4, y: -8.3, width: 2.1, height: 0.4, yaw: 140 deg, mapped: false}
  - box: {x: 7.6, y: -4.4, width: 2.1, height: 0.4, yaw: 130 deg, mapped: false}
  - box: {x: 8.1, y: 7.4, width: 0.9, height: 0.7, yaw: 160 deg, mapped: false}
  - circle: {x: -0.4, y: -1.2, radius: 0.35, mapped: false}
  - circle: {x: -1.1, y: -7.3, radius: 0.37, mapped: false}
  - circle: {x: -1.9, y: -5.2, radius: 0.23, mapped: false}
  - circle: {x: -2.3, y: -0.6, radius: 0.28, mapped: false}
  - circle: {x: -2.6, y: 8.1, radius: 0.58, mapped: false}
  - circle: {x: -3.5, y: -1.8, radius: 0.5, mapped: false}
  - circle: {x: -7.5, y: -4.7, radius: 0.39, mapped: false}
  - circle: {x: 0.0, y: 1.7, radius: 0.41, mapped: false}
  - circle: {x: 2.1, y: -4.5, radius: 0.48, mapped: false}
  - circle: {x: 2.2, y: -8.3, radius: 0.4, mapped: false}
  - circle: {x: 2.3, y: 4.7, radius: 0.23, mapped: false}
  - circle: {x: 3.0, y: -0.4, radius: 0.51, mapped: false}
  - circle: {x: 3.6, y: 5.6, radius: 0.4, mapped: false}
  - circle: {x: 5.1, y: 0.4, radius: 0.35, mapped: false}
  - circle: {x: 5.5, y: 2.3, radius: 0.4, mapped: false}
  - circle: {x: 7.6, y: 0.2, radius: 0.44, mapped: false}
  - circle: {x: 7.6, y: 2.8, radius: 0.4, mapped: false}
  - circle: {x: -4.0, y: 3.5, radius: 0.5, mapped: false}
  - circle: {x: 2.7, y: 2.0, radius: 0.55, mapped: false}
