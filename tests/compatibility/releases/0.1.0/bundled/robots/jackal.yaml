# The size, top speeds and lidar of a Clearpath Jackal as the BARN challenge uses it. The accelerations are our guess.
version: 1
name: jackal

base:
  kinematics: differential
  footprint:
    polygon: [[0.21, 0.165], [-0.21, 0.165], [-0.21, -0.165], [0.21, -0.165]]
  limits: {speed: 2.0, turn_rate: 4.0, acceleration: 2.0, turn_acceleration: 6.0}

lidar: {beams: 720, field_of_view: 270 deg, range_min: 0.1, range_max: 30.0, rate: 20, noise: 10 mm}
imu: {}
battery: {runtime: 4 h}

skills:
  planning: {margin: 0.1}  # with the half width, room to turn on the spot
  tracking: {lateral_acceleration: 1.2}
