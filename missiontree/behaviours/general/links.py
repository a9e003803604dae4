"""Riding out a lost link."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.errors import SkillFailure, suggest


class WaitForLink(Leaf):
    """Stands until the link to a device is up. It is the remedy for `link_lost`."""

    device = Input(str, "As named in `--connect`, such as base or arm.", main=True)
    timeout = Input(float, "When to give up.", default=10.0, unit="s", above=0)
    reasons = {"link_lost": "The link has not come back."}

    @classmethod
    def review(cls, values: Mapping[str, Any], robot: Robot, world: World) -> Iterable[tuple[str, str]]:
        if (device := values.get("device")) is not None and device not in robot.kinds:
            yield "device", f"unknown device '{device}'; {suggest(device, robot.kinds)}"

    def steps(self) -> Steps:
        for _ in self.pause(self.timeout):
            if self.context.observation.link_is_up(self.device):
                return
            self.feedback_message = f"the link to the {self.device} is down"
            yield
        raise SkillFailure(
            "link_lost", f"the link to the {self.device} is still down after {self.timeout:g} s"
        )
