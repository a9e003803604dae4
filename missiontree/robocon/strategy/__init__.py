"""The ROBOCON 2024 silo game: its rules, and how to choose a silo.

- `nearest`: the nearest silo with room. This is the first scheme that the GDUT team published.
- `weighted`: their second: one ball of each, then two own, two of the rival's, empty, one own, one of the
  rival's. A winning or blocking ball comes first.
- `lookahead`: the best expected result, by a search to the end of the game. It may advise waiting.

`lookahead` treats who places next as chance, and expects a rival that mostly plays `weighted`, sometimes at
random and sometimes perfectly. Its edge over `weighted` comes from waiting: it keeps its ball until the rival
has had to open a silo. With `patience: 0`, or with `hold` not wired to `ball_place`, the two are about level
at equal speed. It never waits for a rival that has placed nothing.
"""
