"""Pose-graph SLAM.

In reading order: `surfaces` and `matching` compare scans; `tracker` follows the robot from scan to scan;
`graph`, `solver` and `uncertainty` hold and solve the pose graph; `search` and `closures` find its loops;
`slam` joins them, `doubts` judges the result, and `graph_file` stores it.
"""
