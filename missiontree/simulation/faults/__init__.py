"""Things that go wrong on purpose, as `--fault KIND@TIME[+DURATION]` asks."""
