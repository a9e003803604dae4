"""Replacing the tree of a running mission between two ticks.

- The blackboard stays. Unchanged nodes keep their progress; a changed node that was running is halted and
  starts again.
- A finished step stays finished when it is changed or moved among its siblings. A step that is put before the
  running one of a sequence waits for that sequence's next run. A control node may be renamed, and a decorator
  added or removed.
- New arguments for a subtree, or new items for a `for_each`, start it again from its beginning.
- An edit is refused if it would repeat a finished step, as when the step moves to another parent or its
  parent changes kind. So is one that passes over a step whose key is still needed.
"""
