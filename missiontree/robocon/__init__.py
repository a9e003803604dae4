"""The ROBOCON 2024 game, whole. It joins through the same seams as a user's plugin."""
