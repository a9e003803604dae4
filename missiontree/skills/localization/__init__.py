"""Where the robot is.

A particle filter with KLD sampling weighs scans on a likelihood field. Scan matching then refines the
estimate below the size of a cell. One particle in eight ignores the odometry, which carries the filter
through slip and through odometry that counts the wrong way. A Kalman filter, which learns how good the
odometry is, decides how far each estimate is followed.

Evidence is counted in patches of 0.2 m of surface, over the last 24 views, and each patch counts once. A
patch on the map speaks for the pose, even behind a mapped thing that is gone. One that lies beyond a mapped
obstacle and on nothing speaks against it. The fit is the first kind's share of the two, so people and changed
furniture leave it high.

A wrong map does not change from one scan to the next, but the view of a robot that is carried off does. The
localiser therefore also compares each scan with the one before.

- One scan suggests another pose nearby: the further that is beyond the odometry's error, the more patches it
  must gain: up to 5 m of surface, or about 1 m at a given start.
- The scans show more or less travel than the wheels: the odometry counts for little over the next metre.
- The pose jumps, or the recent views fit poorly: the whole map is searched in the background. A given start
  or an unbroken track is lost only if the views refute it, or another place fits far better.
- A scan does not follow from the last: the earlier views are dropped, and the pose must hold its own in a
  search. It is lost if the fit is under `lost_below` three times in a row, or nothing mapped is in sight for
  2 s.
- The robot is lost: each new view sets off a search. Rival places are kept until one clearly wins on at least
  5.6 m of surface.

What `confirm_pose` does at the goal:

- The track is unbroken, and the recent views fit well: succeeds at once.
- The pose has jumped or was found by a search, or the views fit less well: stands for one search. If a rival
  leads, it looks round.
- Little of the map has been in sight, so the position's standard deviation is over 0.1 m: drives towards a
  wall that would show it. Over 0.2 m, back at the goal or with no wall in reach, it fails with `lost`.

How `relocalize` and `confirm_pose` look round:

A narrow lidar is first turned through a full circle. Then the robot drives a metre at a time. It keeps clear
of what the lidar has seen, and of the map's obstacles and keep-out zones as they would lie from each rival
pose. If no place fits and the world has keep-out zones, it only turns. A lost body that is not round turns
only over floor that it has seen.

An extended Kalman filter fuses the wheels, the gyro if there is one, and an `extra_odometry` connection such
as visual odometry. It learns the gyro's bias and the wheels' veer and turn scale as it goes.

- Wheels and gyro disagree by more than `gate`: the gyro wins, unless no robot could turn like that.
- The gyro is silent for 0.3 s: the wheels take over.
- The gyro is frozen, turns the wrong way or counts in degrees: the wheels take over, with a warning.
- The base restarts its count, or the extra odometry jumps: that step is dropped.
"""

from missiontree.skills.localization.dead_reckoning import dead_reckon, encoder_steps, sample_steps

__all__ = ["dead_reckon", "encoder_steps", "sample_steps"]
