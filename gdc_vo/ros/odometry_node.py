"""The entry point of the odometry node."""

import os
import sys

from gdc_vo.ros.allocator import keep_freed_memory
from gdc_vo.ros.fast_dds import subscriber_environment
from gdc_vo.ros.process import Running, run_until_stopped


def _spin(running: Running) -> None:
    from gdc_vo.ros.node.node import OdometryNode

    OdometryNode().spin(running)


def main() -> int:
    keep_freed_memory()
    os.environ.update(subscriber_environment())
    return run_until_stopped(_spin)


if __name__ == "__main__":
    sys.exit(main())
