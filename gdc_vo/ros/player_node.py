"""The entry point of the player."""

import os
import sys

from gdc_vo.ros.fast_dds import publisher_environment
from gdc_vo.ros.process import Running, run_until_stopped


def _play(running: Running) -> None:
    from gdc_vo.ros.player.player import Player

    Player(running).play()


def main() -> int:
    os.environ.update(publisher_environment())
    return run_until_stopped(_play)


if __name__ == "__main__":
    sys.exit(main())
