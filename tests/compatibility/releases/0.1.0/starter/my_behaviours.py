"""Your own behaviours. Load them with --plugin my_behaviours.py."""

import math

from missiontree import Input, Leaf, Output, Pose, Status, Twist


class FacePoint(Leaf):
    """Turns on the spot until the robot faces a point."""

    point = Input(Pose, "What to face.", main=True)
    tolerance = Input(float, "How exactly.", default=0.05, unit="rad", above=0)
    distance = Output(float, "How far away the point is, in metres.")
    commands = ("base",)
    reasons = {"too_close": "The robot stands on the point."}

    def update(self):
        here = self.context.pose
        self.distance = here.distance_to(self.point)
        if self.distance < 0.1:
            return self.fail("too_close")
        bearing = math.atan2(self.point.y - here.y, self.point.x - here.x)
        error = math.remainder(bearing - here.yaw, math.tau)
        if abs(error) < self.tolerance:
            return Status.SUCCESS
        self.drive(Twist(wz=2 * error))  # for this tick only, so a halt needs no stop
        return Status.RUNNING
