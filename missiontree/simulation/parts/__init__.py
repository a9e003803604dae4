"""Parts that need only the interface, and so serve every simulator."""
