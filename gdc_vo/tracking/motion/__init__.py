"""The prediction, and the covariance of a step."""
