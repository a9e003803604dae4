"""Composites and decorators: the nodes that decide which step runs."""
