"""The one link layer under every serial driver: port, health, reconnection and the guardian."""
