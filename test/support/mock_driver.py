"""Installs pretend driver packages, whose nodes write down how they were started."""

import json
import sys

NODE = """#!{python}
import json, os, pathlib, rclpy
rclpy.init()
node = rclpy.create_node("driver", automatically_declare_parameters_from_overrides=True)
found = node.get_parameters_by_prefix("")
given = found.keys() - {{"use_sim_time", "start_type_description_service"}}
report = {{
    "parameters": {{name: found[name].value for name in given}},
    "environment": dict(os.environ),
    "tf_static": node.resolve_topic_name("/tf_static"),
    "namespace": node.get_namespace(),
}}
draft = pathlib.Path({reports!r}, f"{{os.getpid()}}.part")
draft.write_text(json.dumps(report))
draft.rename(draft.with_suffix(".json"))
"""
# As the real ones do, it hands its arguments to the node as parameters.
LAUNCH_FILE = """
from launch import LaunchDescription
from launch.actions import OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

def start(context):
    of_launch = ("global_params", "ros_remaps")
    names = [name for name in context.launch_configurations if name not in of_launch]
    parameters = {{name: LaunchConfiguration(name) for name in names}}
    return [Node(package={package!r}, executable="node", parameters=[parameters])]

def generate_launch_description():
    return LaunchDescription([OpaqueFunction(function=start)])
"""


class MockDrivers:
    """An install prefix, to be put on AMENT_PREFIX_PATH."""

    def __init__(self, prefix):
        self.prefix = prefix

    def install(self, package, launch_file, version="9.0.0"):
        node = self.prefix / "lib" / package / "node"
        files = {
            f"share/ament_index/resource_index/packages/{package}": "",
            f"share/{package}/package.xml": f"<package><version>{version}</version></package>",
            f"share/{package}/launch/{launch_file}": LAUNCH_FILE.format(package=package),
            node: NODE.format(python=sys.executable, reports=str(self.prefix)),
        }
        for name, text in files.items():
            (self.prefix / name).parent.mkdir(parents=True, exist_ok=True)
            (self.prefix / name).write_text(text)
        node.chmod(0o755)

    def reports(self):
        """One for each node that has started, in the order of their starts."""
        paths = sorted(self.prefix.glob("*.json"), key=lambda path: int(path.stem))
        return [json.loads(path.read_text()) for path in paths]
