"""`missiontree calibrate`: driving a set course, and turning what was measured into a robot file's lines."""
