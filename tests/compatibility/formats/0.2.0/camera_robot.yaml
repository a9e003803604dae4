version: 1
name: camera_robot
base:
  kinematics: differential
  footprint: {radius: 0.2}
  limits: {speed: 0.8, turn_rate: 2, acceleration: 1, turn_acceleration: 3}
  response: {delay: 50 ms, lag: 0.1, dead_band: 0.01}
  mass: 8
lidar:
  beams: 180
  upside_down: true
  obstructions: [{x: -0.1, y: 0.05, radius: 5 mm}]
battery: {runtime: 90 min}
camera:
  mount: [0.15, 0, 0]
  height: 0.3
  calibration: camera_info.yaml
  mask: [[[0.2, 1], [0.5, 0.95], [0.8, 1]]]
  detectors:
    - tags: {family: 36h11, size: 100 mm, names: {0: dock}}
    - colours: {shape: ball, size: 190 mm, names: {red_ball: red}}
reversed: {gyro: true}
hardware:
  lidar_model: ld19
  odometry_scale: {travel: 1.02, turn: 0.97}
