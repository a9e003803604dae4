version: 1
name: charging
include: [navigation]

subtrees:
  keep_charged:
    description: >-
      Put it ahead of the work in a reactive_sequence. It halts the work in time to reach the charger,
      charges, backs out, and lets the work go on.
    inputs:
      charger: str
      reserve: {type: float, default: 0.1, description: The charge to arrive with.}
      until: {type: float, default: 0.9, description: The charge to leave with.}
    tree:
      fallback:
        - enough_charge: {charger: $charger, reserve: $reserve}
        - sequence:
            name: recharge
            children:
              - retry:
                  attempts: 5
                  do:
                    sequence:
                      - go_to_dock: $charger
                      - charge: $until
              - retry: {attempts: 5, do: undock}

  go_to_dock:
    description: Drives to a charger from anywhere, and docks.
    inputs: {charger: str}
    tree:
      sequence:
        - undock
        - navigate: $charger
        - dock: $charger
