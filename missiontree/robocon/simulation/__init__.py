"""The game's simulated parts."""
