"""The seam by which a part joins the physical model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

from missiontree.simulation.interface import Part, Simulator

if TYPE_CHECKING:
    from missiontree.simulation.physics.blueprint import Blueprint
    from missiontree.simulation.physics.engine import Engine

_TIMESTEP = 0.005  # s; light things that knock about need a shorter one than a base alone


class PhysicalPart(Part):
    """A part with bodies or actuators of its own. Other simulators leave it out.

    Its `step` follows each advance of the engine; what it sets in `engine.data` acts during the next.
    """

    sims = ("physics",)
    recognisable: ClassVar[bool] = False  # it adds things that detectors can find in a rendered picture

    def __init__(self, simulator: Simulator) -> None:
        super().__init__(simulator)
        self.engine: Engine = simulator.engine  # type: ignore[attr-defined]

    @classmethod
    def build(cls, blueprint: Blueprint) -> None:
        """Add to the model. Called before `attach`, where the robot has `device` and the world `section`."""


def build_all(kinds: Sequence[type], blueprint: Blueprint) -> None:
    for kind in kinds:
        if issubclass(kind, PhysicalPart) and kind.is_called_for(blueprint.setup):
            blueprint.timestep = min(blueprint.timestep, _TIMESTEP)
            kind.build(blueprint)
