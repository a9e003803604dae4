# A small differential-drive robot with a 360-degree lidar.
version: 1
name: rover

base:
  kinematics: differential
  footprint: {radius: 0.2}
  limits: {speed: 1.0, turn_rate: 2.0, acceleration: 1.0, turn_acceleration: 4.0}

lidar: {beams: 360, field_of_view: 360 deg, range_min: 0.1, range_max: 16.0, rate: 10, noise: 10 mm}
imu: {}
bumper: true
battery: {runtime: 4 h}
