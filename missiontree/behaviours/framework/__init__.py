"""What every node is made of: ports, context, and the two base classes."""
