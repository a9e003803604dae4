"""Puts the physical simulator together."""

from __future__ import annotations

from missiontree.drivers.interface import DriverSetup
from missiontree.simulation.interface import Part
from missiontree.simulation.lock_step import LockStepSimulator
from missiontree.simulation.parts.body_sensors import SimBattery, SimBumper
from missiontree.simulation.parts.camera import SimCamera
from missiontree.simulation.parts.motion_sensors import SimImu, SimOdometry
from missiontree.simulation.parts.walkers import Walker
from missiontree.simulation.physics.arm import PhysicalArm
from missiontree.simulation.physics.blueprint import Blueprint
from missiontree.simulation.physics.body import FixedBody, WheeledBody
from missiontree.simulation.physics.camera import RenderedCamera, renders
from missiontree.simulation.physics.chassis import Chassis
from missiontree.simulation.physics.engine import Engine
from missiontree.simulation.physics.lidar import SweepingLidar
from missiontree.simulation.physics.objects import PhysicalObjects
from missiontree.simulation.physics.part import build_all
from missiontree.simulation.physics.scene import PhysicsScene
from missiontree.simulation.physics.tags import add_tags, print_tags
from missiontree.simulation.physics.walls import Walls

_PARTS: tuple[type[Part], ...] = (
    PhysicalArm,
    SimBumper,
    SimBattery,
    SweepingLidar,
    SimOdometry,
    SimImu,
    PhysicalObjects,
    Walker,
)


class PhysicsSimulator(LockStepSimulator):
    """`engine.model` and `engine.data` are MuJoCo's, for whoever wants to render or inspect them."""

    def __init__(self, setup: DriverSetup) -> None:
        rendered = renders(setup)
        blueprint, scene = Blueprint(setup, rendered=rendered), PhysicsScene(setup.world)
        self.walls = Walls(blueprint, scene)
        chassis = Chassis(setup.robot.base) if setup.robot.base else None
        if chassis:
            chassis.build(blueprint)
        build_all((*_PARTS, *setup.plugins), blueprint)
        if rendered:
            add_tags(blueprint)
        self.engine = Engine(blueprint)
        if rendered:
            print_tags(self.engine)
        self.walls.bind(self.engine)
        body = (
            WheeledBody(self.engine, self.walls, chassis) if chassis else FixedBody(self.engine, self.walls)
        )
        super().__init__(setup, scene, body, (*_PARTS, RenderedCamera if rendered else SimCamera))
