# A Waveshare RoArm-M3 clamped to a desk, with a camera that looks straight down from 0.6 m above it.
version: 1
name: roarm_camera

arm:
  shoulder_height: 126 mm
  home: [0, -20 deg, 110 deg, 80 deg, 0]   # drawn back, out of the camera's way
  limits: {speed: 1.2, acceleration: 3.0, tip_speed: 0.15}

camera:
  mount: [0.16, 0, 0]
  height: 0.6
  pitch: 90 deg
  field_of_view: 70 deg
  resolution: [640, 480]
  rate: 5
  noise: 1 mm
  detectors:
    - colours:
        shape: block
        size: 30 mm
        stands_on: [0, 10 mm]   # the desk and the trays
        names: {red_block: red, green_block: green, blue_block: blue}
    - tags: {family: 36h11, size: 40 mm, names: {1: red_tray, 2: green_tray, 3: blue_tray}}
