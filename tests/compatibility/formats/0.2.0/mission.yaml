version: 1
name: sample
description: Orders, questions and places.
robot: camera_robot.yaml
world: world.yaml
include: [navigation]

params:
  served: 0

orders:
  fields:
    to: {type: place, description: Where to go}
    item: {type: str, default: a parcel}

tree:
  while:
    condition: $robot.expects_orders
    do:
      sequence:
        - next_order
        - navigate: $order.to
        - ask: {question: 'Have you taken $order.item?', choices: [yes, no], timeout: 10 s}
        - compute: {served: $served + 1}

expect:
  always: [$truth.collisions == 0, $truth.zone_entries == 0]
