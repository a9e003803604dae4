"""Orders and answers on their way between people and the tree: checked, kept on disk, or scripted."""
