"""The entry point of the player."""

import os
import sys
import tempfile
from pathlib import Path

from gdc_vo.ros.fast_dds import publisher_environment
from gdc_vo.ros.process import Running, run_until_stopped


def _play(running: Running) -> None:
    from gdc_vo.ros.player.player import Player

    Player(running).play()


def main() -> int:
    with tempfile.TemporaryDirectory(prefix="gdc_vo_") as folder:
        os.environ.update(publisher_environment(Path(folder)))
        return run_until_stopped(_play)


if __name__ == "__main__":
    sys.exit(main())
