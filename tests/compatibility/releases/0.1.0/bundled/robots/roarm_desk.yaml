# A Waveshare RoArm-M3 clamped to a desk, with no camera. The desk's top is the floor of its world.
version: 1
name: roarm_desk

arm:
  shoulder_height: 126 mm
  limits: {speed: 1.2, acceleration: 3.0, tip_speed: 0.15}
