"""Keeping clear of what the lidar sees."""
