"""Pure algorithms. They know nothing of trees, ROS, ports or drawing."""
