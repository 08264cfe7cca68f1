"""One estimate of the base from all the sensors. docs/fusion.md has the model."""
