"""What the arm's behaviours are made of."""
