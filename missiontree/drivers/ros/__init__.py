"""ROS 2. `driver`, and the modules that bags and cameras share, can be imported where it is not installed.

- Silence. A run waits for its topics before the first tick, and ends with `no_connection`, naming those that
  are missing or of the wrong type. A topic that falls silent later is named in a warning, and the safety gate
  stops what depends on it. A battery or a camera stops no motor. A message with a number that is not finite
  is ignored, and a sensor that repeats its stamp counts as silent.
- Quality of service. Sensors are read best-effort, which suits every publisher. The map, the pose and the
  bumper follow their publishers, so a latched message from before the run arrives. Commands are sent
  reliably.
- Sharing. An idle base sends zero for half a second and then leaves `cmd_vel` to others. An arm's set-points
  are trajectories of one point, so an arm that hears no more holds.

The places of the lidar, the IMU and detections come from `/tf_static`, upside down or not, from latched and
volatile publishers alike. `/tf` is followed as well once that has not been enough. The base is
`ros.base_frame` or, where TF has no way to that, the odometry's `child_frame_id`. Before the first tick a run
waits up to 5 s for the lidar's place, or 1 s if nobody publishes TF. Without it the run warns that the place
is a guess and uses `lidar.mount` until TF says otherwise. Detections that cannot be placed are ignored.

Two machines' clocks need not agree. A TwistStamped, and `now` in a mission's messages, are stamped in the
robot's time as its odometry shows it, because a controller judges a command's age by its own clock. So the
odometry must be stamped on the controller's machine, or on one that agrees with it. The robot's clock may be
set forwards or backwards during a run. Stamps that stand still or fall behind are not taken for that: such
readings grow old. A lag of over 0.2 s that a topic has from its start cannot be told from a difference
between clocks. A LaserScan's stamp is that of its first beam. The scan is dated at the end of its sweep, so
one lost scan of a 5.5 Hz lidar stops nothing. With a `time_increment`, it is corrected for the motion during
the sweep.

A gripper's position is its joint's angle, as in `joint_states`, and its effort is `gripper_stall_effort`. Its
goal is never cancelled, so a grip outlasts the run.

A trajectory controller drops, without an answer, a trajectory that does not name exactly its joints. If the
arm has never moved 0.5 s after it should have, a warning says so, and every other trajectory then leaves out
the gripper. Jaws that have never moved a second after their first command fail the step, so that they do not
pass for jaws that hold something.
"""
