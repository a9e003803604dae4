"""The ROBOCON 2024 silo game: its rules, and how to choose a silo."""
