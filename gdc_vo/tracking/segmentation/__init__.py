"""Which points are the world."""
