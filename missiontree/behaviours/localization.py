"""Finding out where the robot is."""

from __future__ import annotations

from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input, Output
from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import Pose


class Localize(Leaf):
    """Stands until the scans agree with the map. The localiser then keeps running by itself."""

    global_ = Input(bool, "Ignore the start pose and search the whole map.", default=False)
    timeout = Input(float, "When to give up.", default=10.0, unit="s", above=0)
    pose = Output(Pose, "The estimate.")
    needs = ("lidar", "odometry")
    reasons = {"lost": "The scans do not fit the map well enough."}

    def steps(self) -> Steps:
        estimator = self.context.estimator
        if self.global_:
            estimator.start_anywhere()
        elif estimator.settled and not estimator.localized:
            estimator.start_near(estimator.pose)
        for _ in self.pause(self.timeout):
            self.feedback_message = f"{estimator.fit:.0%} of the scan fits"
            if estimator.localized:
                self.pose = estimator.pose
                return
            yield
        raise SkillFailure("lost", f"only {estimator.fit:.0%} of the scan fits the map; check the start pose")
