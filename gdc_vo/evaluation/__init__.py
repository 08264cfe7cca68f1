"""Scoring trajectories, labelling matches, the paper's experiments, and the report."""
