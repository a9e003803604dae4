"""ROS 2. Only `driver`, `scans`, `stamps`, `topics` and `transforms` are for use where it is not installed."""
