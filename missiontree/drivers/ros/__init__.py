"""ROS 2. Only `driver`, `scans`, `topics` and `transforms` can be imported where it is not installed."""
