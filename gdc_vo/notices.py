"""Warnings as values, so that the node can log them and a report can list them."""

from typing import NamedTuple


class Notice(NamedTuple):
    """Something that the user should know, with what to do about it."""

    kind: str
    """The same for every notice of one cause, so that repeats can be folded."""
    text: str
