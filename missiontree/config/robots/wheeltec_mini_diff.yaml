# Wheeltec's mini chassis with two driven wheels. The sizes are the maker's; the accelerations and the response are our guess.
# Connect base=wheeltec:PORT, and the lidar that came with it, such as lidar=ldrobot:PORT.
version: 1
name: wheeltec_mini_diff

base:
  kinematics: differential
  footprint:                        # the base frame lies between the driven wheels
    polygon: [[0.2, 0.09], [-0.03, 0.09], [-0.03, -0.09], [0.2, -0.09]]
  limits: {speed: 0.5, turn_rate: 2.0, acceleration: 1.0, turn_acceleration: 4.0}
  wheels: {layout: differential, radius: 32.5 mm, track: 0.177}   # 0.16 on later ones
  response: {delay: 60 ms, lag: 120 ms, dead_band: 0.02}   # `missiontree calibrate base` measures yours
  command_timeout: null             # its firmware keeps the last velocity for ever

lidar: {mount: [0.051, 0, 0], beams: 450, range_min: 0.1, range_max: 12.0, rate: 10, noise: 10 mm}
imu: {}
battery: {runtime: 2 h}
