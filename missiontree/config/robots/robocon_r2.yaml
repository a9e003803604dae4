# The autonomous robot of ABU Robocon 2024: four omni wheels, a ball intake with a colour sensor, a camera
# that recognises balls, and a low lidar that sees the fences.
version: 1
name: robocon_r2

base:
  kinematics: omnidirectional
  footprint: {radius: 0.36}
  limits: {speed: 2.0, turn_rate: 3.0, acceleration: 3.0, turn_acceleration: 8.0}
  wheels: {layout: omni, radius: 76.25 mm, track: 0.508, wheelbase: 0.508, max_speed: 45}
  response: {delay: 40 ms, lag: 80 ms, dead_band: 0.01}

lidar: {beams: 360, field_of_view: 360 deg, range_min: 0.1, range_max: 12.0, rate: 10, noise: 10 mm}
imu: {}
camera:
  mount: [0.15, 0, 0]
  height: 0.55                      # it sees a ball at the rollers, and a whole silo from where it places
  pitch: 25 deg
  field_of_view: 110 deg
  resolution: [640, 360]
  range_max: 6.0
  rate: 10
  noise: 3 mm
  noise_per_metre: 0.008
  miss_rate: 0.1
  detectors:
    - colours:
        shape: ball
        size: 190 mm
        names: {blue_ball: blue, red_ball: red, purple_ball: purple}
intake: {take_reach: 0.53, width: 0.2, place_reach: 0.58, jam_rate: 0.08}

# Four M3508s, for the dji and ethercat drivers. Check the ids and signs with missiontree doctor --turn-wheels.
hardware:
  motors: [{id: 1, ratio: 19.203}, {id: 2, ratio: 19.203}, {id: 3, ratio: 19.203}, {id: 4, ratio: 19.203}]
  battery_volts: {empty: 21, full: 25.2}

skills:
  tracking: {lateral_acceleration: 1.5}
