version: 1
include: [navigation]

subtrees:
  visit:
    description: Drives to a spot and stays a while.
    inputs:
      spot: pose
      stay: {type: float, default: 0.5}
    outputs: {arrived_at: float}
    tree:
      sequence:
        - navigate: {goal: $spot, controller: pid}
        - set: {arrived_at: $robot.time}
        - wait: $stay
