"""Cameras that give pictures. `perception` is shared with ROS topics and the physics simulator."""
