"""Serial 2D lidars: a file for each family, on the shared `decoder`, `turns` and `dialect`.

A driver tries its models' rates in turn, unless the address gives one. A lidar has 12 s to start. After `kill
-9` its rotor keeps turning, and the next run takes it over.

An RPLIDAR is asked for an express scan, which a C1 or an S2 answers with a dense one. Old firmware gets the
standard scan, as does `hardware.lidar_scan: standard`. That one has no checksum, so a damaged byte can put
one point at a wrong distance.

- The device's zero points along the yaw of `lidar.mount`. That is 0 on a stock kit: the 180° in the makers'
  ROS settings only undoes their own driver's convention.
- A scan has 5 % fewer beams than the turn has samples, and at most 1,440. Of two samples or echoes in a beam,
  the nearer counts.
- A distance of 0 is no reading, never free space. So is a beam whose packet was damaged.
- `lidar.range_min` and `range_max` count where the robot file gives them, and else the model's.
"""
