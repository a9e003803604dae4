"""Recorded scans and odometry, read as a stream.

Where each kind of log keeps what:

- CARMEN, plain or gzip. Scans: `FLASER` or `ROBOTLASER1`. Odometry: in the same line. Map-frame poses: in the
  same line. Poses are of: the laser.
- ROS 1 `.bag`; ROS 2 folder, `.mcap` or `.db3`. Scans: `LaserScan`, or a `PointCloud2` cut to a height band.
  Odometry: TF, or else an `Odometry` topic. Map-frame poses: `map` on TF, or else `amcl_pose` or `pose`.
  Poses are of: the base; TF places the lidar.

TF goes before the topics, because `map -> odom` fits only the odometry on TF, which is often an EKF's. The
odometry frame is the first above the base with `odom` in its name, such as `odom_combined`; failing that, the
first in which the base moves. A scan that gives the time between its beams is corrected for the motion during
its sweep. The first turns of the bag show whether its driver lists the beams backwards, as RPLIDAR's does,
and whether its stamps are up to 0.4 s off the odometry's.
"""
