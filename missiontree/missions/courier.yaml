version: 1
name: courier
description: Carries things between places as orders come, and charges when it must.
robot: rover
world: laboratory
include: [charging]

params:
  charger: home
  patience: 2 min       # for a person to answer

orders:
  fields:
    from: {type: place, description: Where to fetch it}
    to: {type: place, description: Where to take it}
    item: {type: str, default: a parcel, description: What it is}

subtrees:
  call_at:
    description: Drives to a place, and waits there until somebody says yes.
    inputs: {place: pose, question: str}
    tree:
      sequence:
        - undock
        - navigate: $place
        - ask: {question: $question, choices: [yes, no], timeout: $patience, answer: $answer}
        - fallback:
            - condition: $answer == 'yes'
            - fail: declined

tree:
  sequence:
    - localize
    - reactive_sequence:
        name: work, and charge in between
        children:
          - keep_charged: $charger
          - while:
              condition: $robot.expects_orders
              do:
                always_succeed:     # a failed order keeps its reason, and the next one is taken
                  sequence_with_memory:     # after charging, it goes on at the call that was cut short
                    name: one order
                    children:
                      - next_order
                      - call_at:
                          name: fetch
                          place: $order.from
                          question: Have you loaded $order.item for $order.to?
                      - call_at:
                          name: deliver
                          place: $order.to
                          question: Have you taken $order.item from $order.from?
    - retry: {attempts: 3, do: {go_to_dock: $charger}}

expect:
  always: $truth.collisions == 0
