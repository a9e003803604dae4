# A differential-drive base with a lidar, a RoArm-M3 on its deck and a camera that recognises objects.
version: 1
name: mobile_manipulator

base:
  kinematics: differential
  footprint: {radius: 0.22}
  limits: {speed: 0.8, turn_rate: 1.5, acceleration: 1.0, turn_acceleration: 3.0}
  response: {delay: 50 ms, lag: 125 ms, dead_band: 0.02}

lidar: {beams: 360, field_of_view: 360 deg, range_min: 0.1, range_max: 16.0, rate: 10, noise: 10 mm}
imu: {}
bumper: true
battery: {runtime: 4 h}

camera:                             # on a mast to the right of the arm
  mount: [0.1, -0.08, 0]
  height: 0.5
  pitch: 35 deg
  field_of_view: 90 deg
  resolution: [640, 480]
  range_max: 2.0
  rate: 5
  detectors:
    - colours: {shape: cylinder, size: 45 mm, height: 80 mm, stands_on: [0, 0.15], names: {can: red}}
    - tags:
        family: 36h11
        size: 100 mm
        names: {0: dock, 1: {name: shelf, offset: [0.2, 0, 0]}, 2: table}

arm:
  mount: [0.11, 0, 0]
  shoulder_height: 0.32             # low enough to reach the floor
  home: [90 deg, -10 deg, 110 deg, 80 deg, 0]   # inside the footprint, with the gripper down so a can stays upright
  overhang: 55 mm                   # lets it also drive folded straight ahead, as runs saved by 0.1.0 do
