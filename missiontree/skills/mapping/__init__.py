"""What the place looks like, from what the robot has sensed."""
