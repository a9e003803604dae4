# Wheeltec's mini chassis on mecanum wheels. The sizes are the maker's; the accelerations and the response are our guess.
# Connect base=wheeltec:PORT, and the lidar that came with it, such as lidar=leishen:PORT.
version: 1
name: wheeltec_mini_mec

base:
  kinematics: omnidirectional
  footprint:
    polygon: [[0.135, 0.111], [-0.135, 0.111], [-0.135, -0.111], [0.135, -0.111]]
  limits: {speed: 0.5, turn_rate: 2.0, acceleration: 1.0, turn_acceleration: 4.0}
  wheels: {layout: mecanum, radius: 37.5 mm, track: 0.186, wheelbase: 0.17}
  response: {delay: 60 ms, lag: 120 ms, dead_band: 0.02}   # `missiontree calibrate base` measures yours
  command_timeout: null             # its firmware keeps the last velocity for ever

lidar: {mount: [0.032, 0, 0], beams: 450, range_min: 0.1, range_max: 12.0, rate: 10, noise: 10 mm}
imu: {}
battery: {runtime: 2 h}
