"""The one error type for bad input."""


class InputError(ValueError):
    """A file, message or setting cannot be used. The text names the cause."""
