"""BehaviorTree.CPP's XML, which Groot edits, to and from mission files.

The deliberate differences from BehaviorTree.CPP 4.8.2 and Nav2:

- A tick is `tickExactlyOnce`. A round that took no time waits for the next tick, so no loop can hang the robot;
  `tickOnce` would tick again at once.
- There is no SKIPPED status. A skipped node succeeds in a sequence and fails in a fallback, and `convert` warns
  where that changes the result. In a `sequence_with_memory` a skip takes a tick.
- Timed nodes test mission time at each tick. The original halts their child from a timer on the host's clock.
- `AsyncSequence` and `AsyncFallback` go on within the tick, and do not hand back control between children.
- `KeepRunningUntilFailure` starts its child again at once after a round of several ticks, so that the base gets
  a command on every tick. The original waits for the next tick.
- `WhileDoElse` halts its branch while its test is running. The original neither ticks nor halts it.
- `RecoveryNode` tries again on the tick after the remedy succeeds, not in the same one.
- `RateController` also limits the rate under a parent that resets it, such as `Repeat`.
- A subtree's own keys start empty on each call, unless a `sequence_with_memory` or `run_once` in it relies on
  them. `convert` moves those that must last to the caller.
- A missing key is found by `check`, not at run time.
- In a script, a key that is tested must be a bool, not a number. `10 - 3 - 2` is 5, where 4.8.2 makes it 9.
"""
