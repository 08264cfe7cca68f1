"""What each released commit offered, as test/release/stored has it."""

import json
from pathlib import Path

STORED = Path(__file__).parents[1] / "release" / "stored"
RELEASES = FIRST, SECOND = "0a141a2", "a83b5f6"


def released(section):
    """(release, name, what it was) for everything in that section of each release's interface."""
    return [
        (release, name, then)
        for release in RELEASES
        for name, then in stored_json(release, "interface.json")[section].items()
    ]


def stored_json(release, name):
    return json.loads((STORED / release / name).read_text())
