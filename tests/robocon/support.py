"""A bare floor with balls and silos, and readings for scripted runs."""

from types import SimpleNamespace

import yaml

from missiontree.config.robot import ROBOTS
from missiontree.core.geometry import ORIGIN, STOP
from missiontree.core.observation import Detections, IntakeState, Odometry

R2 = yaml.safe_load((ROBOTS / "robocon_r2.yaml").read_text())


def robot(**sections):
    """R2 without a lidar and without jams; `sections` are merged into its own."""
    plain = {key: value for key, value in R2.items() if key != "lidar"} | {"intake": {"jam_rate": 0}}
    return plain | {key: plain[key] | changes for key, changes in sections.items()}


def floor(*balls, obstacles=(), **field):
    return {
        "bounds": [-8, -8, 8, 8],
        "obstacles": [*obstacles],
        "robocon": {"floor": [-8, -8, 8, 8], "balls": [*balls], **field},
    }


def get_lost(run):
    """From now on the behaviours are told that the pose cannot be trusted."""
    known = run.context.estimator
    run.context.estimator = SimpleNamespace(
        **{name: getattr(known, name) for name in dir(known) if not name.startswith("_")}
        | {"state": "lost", "localized": False}
    )


def scripted(harness, behaviour, inputs, *seen, ball="none", colour="none", jammed=False):
    """The robot stands at the origin whatever it is told."""
    run = harness(behaviour, inputs, robot=robot())
    run.feed(
        odometry=Odometry(0.0, ORIGIN, STOP),
        detections=Detections(0.0, seen),
        intake=IntakeState(0.0, ball, colour, jammed),
    )
    return run
