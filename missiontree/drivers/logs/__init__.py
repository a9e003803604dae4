"""Recorded scans and odometry, read as a stream.

A CARMEN log, plain or gzip, has each scan in a `FLASER` or `ROBOTLASER1` line, with the laser's pose by the
odometry and on the map.

A bag is a ROS 1 `.bag`, or a ROS 2 folder, `.mcap` or `.db3`. Its scans are `LaserScan`s, or `PointCloud2`s cut
to a height band. Its poses are the base's, and TF places the lidar. The odometry comes from TF or else an
`Odometry` topic, and the pose on the map from TF or else `amcl_pose` or `pose`.

TF goes before the topics, because `map -> odom` fits only the odometry on TF, which is often an EKF's. The
odometry frame is the first above the base with `odom` in its name, such as `odom_combined`; failing that, the
first in which the base moves. A scan that gives the time between its beams is corrected for the motion during
its sweep. The first turns of the bag show whether its driver lists the beams backwards, as RPLIDAR's does,
and whether its stamps are up to 0.4 s off the odometry's.
"""
