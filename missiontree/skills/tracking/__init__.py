"""Driving along a path.

`follow_path` takes a planner's path or a list of poses. It stops at corners sharper than 60 degrees and where
the path changes direction. Between them, every controller drives to a speed profile that slows for curves and
for the end. Progress only moves forwards along the path, so one that crosses itself or passes over its own
end is driven whole. Arrival is judged once the base stands. A robot that has come to rest off the end
approaches it again, backwards if need be, and fails with `no_progress` after four such tries.

How a base that obeys late is allowed for:

- Delay and lag. Imagined bases with delays of up to 0.6 s and lags of up to 0.8 s get the same commands as
  the real one, and the one that matches the odometry best is the estimate. The first change of speed usually
  settles it. Until then the safety gate allows for 0.8 s in all, or for the file's values if they are longer.
  It never allows for less than `safety.reaction`. Without odometry nothing is measured, and the file's values
  count.
- Steering. Controllers, `vfh_explore`, turns on the spot and the gate work from the pose to which the
  commands already under way will take the base. A plugin's controller gets that pose too, and so may steer as
  if the base obeyed at once.
- The dead band lies between the fastest command that the base has ignored and the slowest that it has obeyed,
  up to 0.12 m/s. Steering raises smaller commands over it. The `drive` leaf and a joystick are never raised.

`mpc` compares scans half a second apart, and takes whatever is less than 1 m wide and moves at 0.15 to 2.5
m/s to keep its velocity for a few seconds.

After a closed loop has moved the pose by more than 0.1 m or 0.05 rad, the path ahead moves along with the
robot, so the steering does not jump. A planned path is then planned anew. A route written as a list is kept,
and the robot bends back to it.
"""

from missiontree.skills.tracking.controller import Controller, Situation
from missiontree.skills.tracking.course import Leg

__all__ = ["Controller", "Leg", "Situation"]
