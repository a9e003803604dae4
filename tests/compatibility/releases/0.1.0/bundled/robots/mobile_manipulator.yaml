# A differential-drive base with a lidar, a RoArm-M3 on its deck and a camera that recognises objects.
version: 1
name: mobile_manipulator

base:
  kinematics: differential
  footprint: {radius: 0.22}
  limits: {speed: 0.8, turn_rate: 1.5, acceleration: 1.0, turn_acceleration: 3.0}

lidar: {beams: 360, field_of_view: 360 deg, range_min: 0.1, range_max: 16.0, rate: 10, noise: 10 mm}
imu: {}
bumper: true
battery: {runtime: 4 h}
camera: {mount: [0.1, 0, 0], field_of_view: 90 deg, range_max: 2.0}

arm:
  mount: [0.11, 0, 0]
  shoulder_height: 0.32             # low enough to reach the floor
  home: [0, -10 deg, 110 deg, 80 deg, 0]   # folded over the deck with the gripper down, so a can stays upright
