"""Gathers the warnings of a run: the pipeline's notices, and what the readers log."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from gdc_vo.recordings.recording import log

OF_RECORDING = "recording"
MAX_WARNINGS = 200


@dataclass
class RunWarning:
    """The first notice of one kind, and how many frames had that kind."""

    kind: str
    text: str
    first_stamp_s: float | None
    """None for a warning about the recording as a whole."""
    frames: int = 0


class RunWarnings(logging.Handler):
    """Keeps one warning of each kind, and says each on the terminal once."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._by_cause: dict[str, RunWarning] = {}

    @contextmanager
    def listening(self) -> Iterator["RunWarnings"]:
        log.addHandler(self)
        try:
            yield self
        finally:
            log.removeHandler(self)

    def listed(self) -> list[RunWarning]:
        return list(self._by_cause.values())

    def add(self, notices: Iterable[tuple[str, str]], stamp_s: float) -> None:
        for kind, text in notices:
            if kind not in self._by_cause:
                log.warning("%s", text, extra={"is_notice": True})
            self._keep(kind, RunWarning(kind, text, stamp_s)).frames += 1

    def emit(self, record: logging.LogRecord) -> None:
        if not hasattr(record, "is_notice"):
            text = record.getMessage()
            self._keep(text, RunWarning(OF_RECORDING, text, None))

    def _keep(self, cause: str, warning: RunWarning) -> RunWarning:
        if cause not in self._by_cause and len(self._by_cause) >= MAX_WARNINGS:
            text = f"there were more than {MAX_WARNINGS} warnings; the terminal showed the rest"
            cause, warning = "more", RunWarning("more", text, warning.first_stamp_s)
        return self._by_cause.setdefault(cause, warning)
