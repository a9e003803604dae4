"""Plain types and file readers that every other layer builds on."""
