"""ROS 2. Only `driver` may be imported where rclpy is missing."""
