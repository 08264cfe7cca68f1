"""The Kalman filter on the base. docs/fusion.md has its model."""
