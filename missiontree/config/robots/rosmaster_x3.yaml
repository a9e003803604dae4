# Yahboom's Rosmaster X3, on mecanum wheels. The sizes are the maker's; the accelerations and the response are our guess.
# Connect base=rosmaster:PORT, and the lidar that came with it, usually lidar=rplidar:PORT.
version: 1
name: rosmaster_x3

base:
  kinematics: omnidirectional
  footprint:
    polygon: [[0.117, 0.105], [-0.176, 0.105], [-0.176, -0.105], [0.117, -0.105]]
  limits: {speed: 0.5, turn_rate: 1.5, acceleration: 1.0, turn_acceleration: 3.0}
  wheels: {layout: mecanum, radius: 32.5 mm, track: 0.169, wheelbase: 0.16}
  response: {delay: 60 ms, lag: 120 ms, dead_band: 0.02}   # `missiontree calibrate base` measures yours
  command_timeout: null             # its firmware keeps the last velocity for ever

lidar: {mount: [0.0435, 0, 0], beams: 500, range_min: 0.15, range_max: 12.0, rate: 7, noise: 10 mm}
imu: {}
battery: {runtime: 2 h}

hardware:
  rosmaster_model: x3
