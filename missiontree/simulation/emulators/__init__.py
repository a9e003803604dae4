"""Firmwares on pseudo-terminals, backed by the simulator.

The emulators keep the firmwares' parsers and traps. A mechanism's board borrows its chassis's parser.
Wheeltec and Rosmaster never stop by themselves. A Wheeltec cuts its motors below 10 V (20 V with a 24 V
pack), and a Rosmaster clips its wheels and locks itself.

The arm parses as ArduinoJson does, sags at the elbow, starts out streaming, blocks during its slow commands,
drives an omitted joint to zero, and goes limp on `T:0` or on JSON without `T`.

A lidar measures each packet as its rotor gets there, so a moving robot's scans are skewed as real ones are.
"""
