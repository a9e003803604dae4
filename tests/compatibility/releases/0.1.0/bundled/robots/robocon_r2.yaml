# The autonomous robot of ABU Robocon 2024: four omni wheels, a ball intake with a colour sensor, a camera
# that recognises balls and silos, and a low lidar that sees the fences.
version: 1
name: robocon_r2

base:
  kinematics: omnidirectional
  footprint: {radius: 0.36}
  limits: {speed: 2.0, turn_rate: 3.0, acceleration: 3.0, turn_acceleration: 8.0}
  wheels: {layout: omni, radius: 76.25 mm, track: 0.508, wheelbase: 0.508, max_speed: 45}

lidar: {beams: 360, field_of_view: 360 deg, range_min: 0.1, range_max: 12.0, rate: 10, noise: 10 mm}
imu: {}
camera: {field_of_view: 110 deg, range_max: 6.0, rate: 10, noise: 3 mm, noise_per_metre: 0.008, miss_rate: 0.1}
intake: {take_reach: 0.53, width: 0.2, place_reach: 0.58, jam_rate: 0.08}

skills:
  tracking: {lateral_acceleration: 1.5}
