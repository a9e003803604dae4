"""The Waveshare RoArm-M3 over its serial JSON protocol."""
