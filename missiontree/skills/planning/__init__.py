"""Routes through a map."""
