version: 1
connections: {lift: toy_lift}
