"""The compiled model, and its time."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from typing import Any

import mujoco

from missiontree.core.errors import InputError, RunFault
from missiontree.simulation.physics.blueprint import Blueprint

_TIMESTEPS = 5
_log = logging.getLogger("missiontree")


class Engine:
    """`model` and `data` are MuJoCo's own; find what you added by name, as in `data.joint("elbow")`."""

    def __init__(self, blueprint: Blueprint) -> None:
        mujoco.set_mju_user_warning(_warn)  # otherwise it leaves a log file in the user's folder
        self.blueprint = blueprint
        try:
            self.model: Any = mujoco.MjModel.from_xml_string(blueprint.xml())
        except ValueError as error:
            message = f"MuJoCo cannot model this robot and world: {' '.join(str(error).split())}"
            raise InputError.at("--sim physics", message) from None
        self.data: Any = mujoco.MjData(self.model)
        self.longest_advance = _TIMESTEPS * blueprint.timestep  # s until motors and parts must be served
        self._option = self.model.opt
        self.refresh()

    def advance(self, seconds: float, after_each: Callable[[], None] | None = None) -> None:
        """In equal timesteps. `after_each` can look at contacts, which may last for only one."""
        steps = max(1, math.ceil(seconds / self.blueprint.timestep - 1e-6))
        self._option.timestep = seconds / steps
        self.data.time = 1.0  # MuJoCo answers numbers that overflow by starting afresh, from time 0
        if after_each is None:
            mujoco.mj_step(self.model, self.data, steps)
        else:
            for _ in range(steps):
                mujoco.mj_step(self.model, self.data)
                after_each()
        if self.data.time < 1.0:
            raise RunFault("unstable_physics", "the physics became unstable; check the masses and the sizes")

    def refresh(self) -> None:
        """Bring places and contacts up to date with `qpos`. After `advance` they are one timestep old."""
        mujoco.mj_forward(self.model, self.data)


def _warn(message: str) -> None:
    _log.warning("MuJoCo: %s", message)
