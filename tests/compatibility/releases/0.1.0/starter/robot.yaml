# yaml-language-server: $schema=schema.json
version: 1
name: my_robot

base:
  kinematics: differential
  footprint: {radius: 0.2}
  limits: {speed: 0.6, turn_rate: 1.5, acceleration: 1.0, turn_acceleration: 3.0}

lidar: {beams: 360, field_of_view: 360 deg, range_max: 12.0, rate: 10}
bumper: true
battery: {runtime: 2 h}
