"""Recordings made of image files: one layout a file."""
