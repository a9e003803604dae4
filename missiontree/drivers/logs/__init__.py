"""Recorded scans and odometry, read as a stream."""
