"""Spaces out work that is urgent at first, and hardly needed once the answer is known."""

_LONGEST_REST = 40


class Pace:
    """Counts frames. The rest after each sample grows by a frame with every second sample."""

    def __init__(self, first_rest: int) -> None:
        self._rest, self._left = float(first_rest), 0

    def is_due(self) -> bool:
        """To be asked once a frame."""
        self._left = max(self._left - 1, -1)
        return self._left < 0

    def rest(self) -> None:
        self._left, self._rest = int(self._rest), min(self._rest + 0.5, _LONGEST_REST)
