"""The RoArm-M3: kinematics, clearance and trajectories."""

from missiontree.skills.arm.kinematics import (
    HOME,
    Tip,
    forward,
    inverse,
    jacobian,
    singularity_distance,
    solutions,
)

__all__ = ["HOME", "Tip", "forward", "inverse", "jacobian", "singularity_distance", "solutions"]
