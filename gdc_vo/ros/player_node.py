"""The entry point of the player."""

import os
import sys
from pathlib import Path

from gdc_vo.ros.process import Running, run_until_stopped

# The name before Kilted, and since.
_PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")


def _play(running: Running) -> None:
    from gdc_vo.ros.player import Player

    Player(running).play()


def main() -> int:
    if not any(name in os.environ for name in _PROFILE_VARIABLES):
        profile = str(Path(__file__).with_name("fast_resend.xml"))
        os.environ.update(dict.fromkeys(_PROFILE_VARIABLES, profile))
    return run_until_stopped(_play)


if __name__ == "__main__":
    sys.exit(main())
