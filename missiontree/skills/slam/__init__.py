"""Pose-graph SLAM.

In reading order: `surfaces` and `matching` compare scans; `tracker` follows the robot from scan to scan;
`graph`, `solver` and `uncertainty` hold and solve the pose graph; `search` and `closures` find its loops;
`slam` joins them, `doubts` judges the result, and `graph_file` stores it.

How loops are closed:

1. Each scan is matched to a submap of the last 24 key scans, which lie 0.3 m or 0.3 rad apart. Along a bare
   corridor the odometry counts, less the bias that it has shown elsewhere.
2. The graph says how far the robot may have drifted from each older key scan. Within that window, the last 16
   key scans are tried at every place and heading.
3. A match is refused if either side has walls where the other saw open floor, or if a look-alike fits as well
   and the drift does not rule it out. Matches must also agree over 1 to 5 m of driving; the larger the
   correction, the longer.
4. A sparse solver moves all the poses. It refuses a loop that bends the graph too far, and removes closures
   that the rest contradicts.
"""
