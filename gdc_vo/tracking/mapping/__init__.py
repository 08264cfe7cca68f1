"""The local map of landmarks and surfaces, and the adjustment of a pose against it."""
