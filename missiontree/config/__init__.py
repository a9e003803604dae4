"""Robot and world files: their models, their readers and the bundled ones."""
