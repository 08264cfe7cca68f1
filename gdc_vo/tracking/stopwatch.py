"""CPU time by stage."""

import time
from collections import defaultdict


class Stopwatch:
    """Adds up the thread's CPU time under the names of the stages. It steers nothing."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self._last_s = 0.0

    def start(self) -> None:
        self._last_s = time.thread_time()

    def lap(self, stage: str) -> None:
        """Books the time since the last lap to the stage."""
        now_s = time.thread_time()
        self.seconds[stage] += now_s - self._last_s
        self._last_s = now_s
