"""`--state` and `--resume`: a run's progress, kept in a file."""
