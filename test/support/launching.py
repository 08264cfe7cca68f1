"""What the launch tests share."""

import tempfile
from pathlib import Path

from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_testing.actions import ReadyToTest

from gdc_vo.ros.launching.actions import share

_scratch = tempfile.TemporaryDirectory()


def scratch_folder():
    return Path(tempfile.mkdtemp(dir=_scratch.name))


def describe(launch_file, *before, **arguments):
    source = PythonLaunchDescriptionSource(str(share() / "launch" / launch_file))
    include = IncludeLaunchDescription(
        source, launch_arguments=[(name, str(value)) for name, value in arguments.items()]
    )
    return LaunchDescription([*before, include, ReadyToTest()])
