"""`$` references and expressions: parsed into a tree of our own, never handed to `eval`."""
