"""Download a TUM RGB-D sequence. Run it again to resume."""

import argparse
from pathlib import Path

from gdc_vo.cli.arguments import say
from gdc_vo.recordings.download import TUM_URL, download


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="such as fr1/desk")
    parser.add_argument("--out", type=Path, default=Path(), metavar="DIR", help="default: here")
    parser.add_argument(
        "--bag", action="store_true", help="the ROS 1 bag, not the archive of images"
    )
    parser.add_argument(
        "--base-url", default=TUM_URL, metavar="URL", help="a mirror of %(default)s"
    )


def execute(arguments: argparse.Namespace) -> None:
    say(download(arguments.name, arguments.out, arguments.base_url, arguments.bag))
    say("TUM RGB-D benchmark: Sturm, Engelhard, Endres, Burgard and Cremers, IROS 2012. CC BY.")
