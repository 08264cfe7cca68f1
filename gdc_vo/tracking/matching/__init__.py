"""Finds the same points in two views, and decides which of them are the world."""
