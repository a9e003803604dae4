"""`missiontree stress`: many simulated runs of one mission, under varied seeds, params and faults."""
