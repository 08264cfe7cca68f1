"""One estimate of the base from all the sensors. docs/method.md has the model."""
