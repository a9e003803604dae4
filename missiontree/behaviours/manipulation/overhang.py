"""Letting the base drive while the arm is out."""

from __future__ import annotations

from missiontree.behaviours.framework.control import Decorator, Ticking
from missiontree.behaviours.framework.routes import Keys, Outcomes, Routes
from missiontree.core.commands import ARM_OUT


class AllowArmOut(Decorator):
    """Lets the base move with the arm outside its footprint, while the child runs.

    Navigation and braking still know only the footprint, so nothing keeps the arm from a wall.
    """

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        return routes.children[0](written)

    def decide(self) -> Ticking:
        yield from self.child.tick()
        # Only for what the child asks: a branch beside this one, or the step after it, gets no leave.
        own, requests = list(self.child.iterate()), self.context.requests
        for driver, twist in requests.get("base", {}).copy().items():
            if driver in own:
                requests.setdefault(ARM_OUT, {})[self] = twist
        return self.adopt(self.child)
