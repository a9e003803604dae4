"""The cleaning of readings, and the gate between requests and drivers."""
