"""Scores trajectories, and writes the results and the report of a run."""
