"""Drive a wheeled robot in Gazebo. A world's name is KIND-SEED."""

import argparse
import signal
import sys
from collections.abc import Mapping
from pathlib import Path

from gazebo.record import record
from gazebo.simulation import GazeboError
from gazebo.worlds import FIRST_HELD_OUT_SEED, KINDS, make_world
from gdc_vo.errors import InputError

DEFAULT_DRIVES = [
    *(f"{kind}-1" for kind in KINDS if kind not in ("tour", "furnished")),
    *(f"{kind}-{FIRST_HELD_OUT_SEED}" for kind in KINDS if kind != "furnished"),
]


def _parser() -> argparse.ArgumentParser:
    kinds = f"The kinds are {', '.join(KINDS)}."
    parser = argparse.ArgumentParser("benchmarks/gazebo/run", description=__doc__, epilog=kinds)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    recorder = commands.add_parser("record", help="write drives as bags", epilog=kinds)
    recorder.set_defaults(run=_record)
    recorder.add_argument(
        "names", nargs="*", default=DEFAULT_DRIVES, metavar="NAME", help="default: the usual 17"
    )
    recorder.add_argument(
        "--out", type=Path, default="results/drives", metavar="DIR", help="default: %(default)s"
    )
    live = commands.add_parser("live", help="let the live node follow the robot", epilog=kinds)
    live.set_defaults(run=_live)
    live.add_argument("--cmd-vel", action="store_true", help="obey /cmd_vel until Ctrl-C")
    live.add_argument(
        "--unplug",
        nargs=2,
        type=float,
        metavar=("FROM_S", "TO_S"),
        help="send no images between these simulated times",
    )
    nav2 = commands.add_parser("nav2", help="let Nav2's controller drive", epilog=kinds)
    nav2.set_defaults(run=_nav2)
    nav2.add_argument("--trouble", choices=("none", "unplug", "kerb"), default="none")
    nav2.add_argument("--wheels-alone", action="store_true", help="drive without our node")
    nav2.add_argument("--guard", action="store_true", help="run the guard of docs/nav2.md")
    for command in (live, nav2):
        command.add_argument(
            "name", nargs="?", default="furnished-1", metavar="NAME", help="default: %(default)s"
        )
        command.add_argument(
            "-p",
            dest="parameters",
            action="append",
            default=[],
            metavar="NAME:=VALUE",
            help="a parameter of the node",
        )
    return parser


def _record(arguments: argparse.Namespace) -> None:
    for world in list(map(make_world, arguments.names)):
        bag = arguments.out / world.name
        if bag.exists():
            print(f"{bag} is there already; delete it to record it again", flush=True)
        else:
            record(world, arguments.out)
            print(f"Recorded {bag}", flush=True)


def _live(arguments: argparse.Namespace) -> None:
    from gazebo.live import follow  # Recording needs no ROS.

    world = make_world(arguments.name)
    _show(follow(world, arguments.parameters, arguments.cmd_vel, arguments.unplug))


def _nav2(arguments: argparse.Namespace) -> None:
    from gazebo.nav2 import navigate

    parameters = None if arguments.wheels_alone else arguments.parameters
    _show(navigate(make_world(arguments.name), parameters, arguments.trouble, arguments.guard))


def _show(figures: Mapping[str, object]) -> None:
    for name, value in figures.items():
        print(f"{name}: {value:.3f}" if isinstance(value, float) else f"{name}: {value}")


def main(words: "list[str] | None" = None) -> None:
    arguments = _parser().parse_args(words)
    # So that Gazebo and the nodes end with us.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        arguments.run(arguments)
    except (InputError, GazeboError, OSError) as error:
        sys.exit(f"benchmarks/gazebo/run: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
