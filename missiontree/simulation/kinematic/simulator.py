"""Puts the 2D simulator together."""

from __future__ import annotations

from missiontree.drivers.interface import DriverSetup
from missiontree.simulation.kinematic.arm import SimArm
from missiontree.simulation.kinematic.body import KinematicBody
from missiontree.simulation.kinematic.objects import SimObjects
from missiontree.simulation.kinematic.scene import KinematicScene
from missiontree.simulation.lock_step import LockStepSimulator
from missiontree.simulation.parts.body_sensors import SimBattery, SimBumper
from missiontree.simulation.parts.camera import SimCamera
from missiontree.simulation.parts.lidar import SimLidar
from missiontree.simulation.parts.motion_sensors import SimImu, SimOdometry
from missiontree.simulation.parts.walkers import Walker

_PARTS = (SimArm, SimBumper, SimBattery, SimCamera, SimLidar, SimOdometry, SimImu, SimObjects, Walker)


class KinematicSimulator(LockStepSimulator):
    def __init__(self, setup: DriverSetup) -> None:
        scene = KinematicScene(setup.world)
        super().__init__(setup, scene, KinematicBody(setup.robot, scene, setup.world.layout.start), _PARTS)
