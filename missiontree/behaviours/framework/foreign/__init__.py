"""Plain py_trees code as nodes. It runs unchanged, inside a node of ours that hosts it.

Read in this order: `classes` makes the node class, `arguments` its ports, `nodes` ticks the code, `scope` gives
it the mission's keys and time, `probe` shows it to the check, and `progress` to state files.
"""
