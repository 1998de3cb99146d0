"""What the innovations are like: one interface, and its kinds."""
