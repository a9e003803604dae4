"""Leaves that move the arm, and what they are made of."""
