"""Measuring a robot from what it senses on a set course."""
