import numpy as np

from missiontree.config.robot import Safety
from missiontree.core.files import Files
from missiontree.core.geometry import ORIGIN, STOP, Pose, Twist
from missiontree.core.observation import Flaw
from missiontree.drivers import Observation, Odometry, Scan
from missiontree.language.load import load_robot
from missiontree.safety.base_gate import BaseGate
from missiontree.safety.sensor_watch import SensorWatch

SCAN = Scan(0.0, np.ones(8), 0.0, 0.7)


def lidar_link(observation):
    watch = SensorWatch(Safety(), {"lidar"})
    watch.update(observation, paused=False)
    return watch.link_state("lidar")


def test_a_link_is_up_only_while_usable_readings_come_over_it():
    assert lidar_link(Observation(0.0, scan=SCAN)) == "up"
    assert lidar_link(Observation(0.0)) == "silent"
    assert lidar_link(Observation(5.0, scan=SCAN)) == "silent"
    assert lidar_link(Observation(0.0, scan=SCAN, flaws={"scan": Flaw("is covered")})) == "silent"
    assert lidar_link(Observation(0.0, links={"lidar": "reconnecting"})) == "reconnecting"


def test_the_base_stands_once_odometry_has_put_it_beyond_what_it_last_saw():
    robot = load_robot("rover", Files())
    wall = Scan(0.0, np.full(41, 1.0), -0.2, 0.01)

    def sent_at(x):
        watch = SensorWatch(robot.safety, {"lidar", "odometry"})
        watch.update(Observation(0.0, scan=wall, odometry=Odometry(0.0, ORIGIN, STOP)), paused=False)
        now = Observation(0.05, scan=wall, odometry=Odometry(0.05, Pose(x, 0.0), STOP))
        watch.update(now, paused=False)
        return BaseGate(robot, {"base"}, watch).admit(Twist(0.3), now)

    assert sent_at(0.1).vx > 0
    assert sent_at(1.5) == STOP


def test_a_sensor_is_silent_before_the_first_tick():
    assert SensorWatch(Safety(), {"lidar"}).link_state("lidar") == "silent"
