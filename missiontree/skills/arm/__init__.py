"""The RoArm-M3: kinematics, clearance and trajectories."""
