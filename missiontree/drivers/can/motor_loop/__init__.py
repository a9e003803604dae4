"""The process that owns the bus. Read `plan`, `program`, `chassis` and `speed_loops`, then a bus.

It imports nothing else of missiontree, and its own modules only relatively. So it can be started as a top-level
package, without numpy and pydantic, and stays small and quick to start.
"""
