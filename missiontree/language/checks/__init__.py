"""Everything that can be known to be wrong before the robot moves. A file for each kind of fault."""
