"""BehaviorTree.CPP's XML, which Groot edits, to and from mission files."""
