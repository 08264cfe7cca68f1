"""Relative pose from ranked 3D matches: GDC tests, nested sampling, RANSAC, refinement."""
