"""Re-executes a mission on recorded observations, and compares what it does with what it did."""
