"""Rigid motions, the camera model, and depth."""
