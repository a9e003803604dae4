"""Replacing the tree of a running mission between two ticks."""
