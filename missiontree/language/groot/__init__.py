"""BehaviorTree.CPP's XML, which Groot edits, to and from mission files.

The deliberate differences from BehaviorTree.CPP 4.8.2 and Nav2:

- A tick. There: `tickOnce` ticks again at once after a round that took no time. Here: is `tickExactlyOnce`:
  such a round waits for the next tick, so no loop can hang the robot.
- SKIPPED. There: a status of its own. Here: success in a sequence, failure in a fallback. `convert` warns
  where that changes the result. In a `sequence_with_memory` a skip takes a tick.
- Time. There: the host's clock; a timer thread halts the child. Here: mission time, tested at each tick.
- `AsyncSequence`, `AsyncFallback`. There: hand back control between children. Here: go on within the tick.
- `KeepRunningUntilFailure`. There: starts the child again on the next tick. Here: after a round of several
  ticks, at once, so the base gets a command on every tick.
- `WhileDoElse`. There: while its test is running, the branch is neither ticked nor halted. Here: halts the
  branch.
- `RecoveryNode`. There: tries again in the tick in which the remedy succeeds. Here: on the next tick.
- `RateController`. There: limits nothing under a parent that resets it, such as `Repeat`. Here: limits the
  rate there too.
- A subtree's own keys. There: last from one call to the next. Here: start empty, unless a
  `sequence_with_memory` or `run_once` in it relies on them. `convert` moves those that must last to the
  caller.
- A key that is not there. There: an error at run time. Here: found by `check`.
- Scripts. There: a number can be a truth value. 4.8.2 reads `10 - 3 - 2` as 9. Here: a key in a test must be
  a bool. It is 5.
"""
