"""The simulator on MuJoCo. Only `engine.py` imports it, and only `--sim physics` imports that.

`blueprint.py` describes the model, to which `chassis.py`, `walls.py` and each `PhysicalPart` add their share.
"""
