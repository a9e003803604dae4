"""The simulator on MuJoCo. `part.py` and `blueprint.py`, which plugins import, work without it.

`blueprint.py` describes the model, to which `chassis.py`, `walls.py` and each `PhysicalPart` add their share.
"""
