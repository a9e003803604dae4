"""The nodes of a mission, a file for each topic. Each is found by itself."""
