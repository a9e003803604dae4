"""Plain py_trees code as nodes. It runs unchanged, inside a node of ours that hosts it.

Read in this order: `classes` makes the node class, `arguments` its ports, `nodes` ticks the code, `scope` gives
it the mission's keys and time, `probe` shows it to the check, and `progress` to state files.

The check builds each plain node once, without `setup()`, so keep devices and other side effects out of
constructors. It counts the keys that are registered by then. It also reads the source of `setup`,
`initialise` and `update` for calls of `register_key`, `Blackboard.set` and `Blackboard.get` whose key is a
literal or an attribute of `self`. Declare any other key under `params`. A key that is registered for writing
counts as written once the node has succeeded.

- `--resume`: statuses, current children and attributes that hold plain data come back. A running behaviour
  without children starts again, as every leaf does.
- A live edit: anything below a plain node can be edited. A change to the arguments, or to the number or order
  of the children, of one that is running is refused by name.
- `replay`: the code runs again. A node that talks to ROS repeats its recorded statuses and keys instead.
"""
