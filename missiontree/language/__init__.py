"""The mission language in three stages: read, check, build."""
