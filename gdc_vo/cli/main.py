"""Parses the command line, and turns ordinary mistakes into one line and a status."""

import argparse
import logging
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from gdc_vo import __version__
from gdc_vo.errors import InputError
from gdc_vo.options import describe_unknown
from gdc_vo.threads import single_threaded_opencv

INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    """Raises its errors, where argparse would print the usage and exit."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(argv: Sequence[str] | None = None) -> int:
    logging.basicConfig(format="gdc_vo: warning: %(message)s")
    handlers_before = {
        number: signal.signal(number, signal.default_int_handler)
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        arguments = _parse(argv)
        with single_threaded_opencv():
            arguments.execute(arguments)
    except ModuleNotFoundError as error:
        return _fail(f"{error}. Install the package's 'standalone' extra, or its rosdep keys")
    except (InputError, OSError) as error:
        return _fail(str(error))
    except KeyboardInterrupt:
        print("gdc_vo: interrupted", file=sys.stderr)
        return INTERRUPTED
    finally:
        for number, handler in handlers_before.items():
            signal.signal(number, handler)
    return 0


def _fail(message: str) -> int:
    print("gdc_vo: error:", " ".join(message.splitlines()), file=sys.stderr)
    return 2


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    # Imported late, so that a missing OpenCV is a message and not a traceback.
    from gdc_vo.cli import bench, convert, download, evaluate, match, run, simulate

    parser = _Parser(prog="gdc_vo", description="RGB-D visual odometry on recordings.")
    parser.add_argument("--version", action="version", version=f"gdc_vo {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for module in (run, evaluate, convert, simulate, download, match, bench):
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    arguments, unknown = parser.parse_known_args(argv)
    if unknown:
        raise InputError(_describe_extra(unknown[0], commands.choices[arguments.command]))
    return arguments


def _describe_extra(word: str, command: argparse.ArgumentParser) -> str:
    flags, see_help = command._option_string_actions, f" (see {command.prog} --help)"
    name, is_ros_style, _ = word.partition(":=")
    if is_ros_style and (flag := "--" + name.replace("_", "-")) in flags:
        return f"{word!r} is how ROS takes it; here, write it as a flag, such as {flag}"
    if not word.startswith("-"):
        return f"{word!r} is one argument too many{see_help}"
    problem = describe_unknown(word.partition("=")[0], flags, "argument")
    return problem if ";" in problem else problem + see_help
