"""The RoArm-M3: kinematics, clearance and trajectories.

Walls count as higher than the arm reaches. To reach over something, list it as a surface. Map cells and lidar
points within 6 cm of a raised surface are taken for that surface, and lidar points within 6 cm of an object
for that object.

The jaws are plates 35 mm wide that narrow to 8 mm, and end 4.6 mm beyond the tip. They take objects from
about 10 to 70 mm. Beyond 45 mm the moving jaw is so slanted that smooth things may be squeezed out. The hinge
is that of the maker's URDF; the plates' shape is the RoArm-M2's, and was not measured on an M3.
"""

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
