import pytest

from gdc_vo import InputError
from gdc_vo.ros.launching.parameters import read_node_parameters, write_parameter_file

WRITTEN = """\
odometry_node:
\tros__parameters:
\t\tinitial_pose: [0, 1, "2", 0, 0, 1.5]
\t\tcameras: []
\t\tleft: {mask: "café: [1].png"}
\t\tserial: "0189"
\t\tframe_id: "1e3"
\t\ttolerance_m: 1e-5
\t\tReg/Force3DoF: "true"
\t\tplanar: true
"""
MEANT = {
    "initial_pose": [0.0, 1.0, 2.0, 0.0, 0.0, 1.5],
    "left.mask": "café: [1].png",
    "serial": "0189",
    "frame_id": "1e3",
    "tolerance_m": 1e-5,
    "Reg/Force3DoF": "true",
    "planar": True,
}


def values_of(text, folder):
    (folder / "mine.yaml").write_text(text, "utf-8")
    return read_node_parameters(folder / "mine.yaml", "")[0]


def test_tabs_mixed_lists_and_sections_become_what_ros_takes(tmp_path):
    assert repr(values_of(WRITTEN, tmp_path)) == repr(MEANT)


def test_a_section_for_another_odometry_is_named_and_a_filters_is_not(tmp_path):
    path = tmp_path / "mine.yaml"
    names = ("/**", "rgbd_odometry", "ekf_filter_node")
    path.write_text("".join(f"{name}: {{ros__parameters: {{a: '{name}'}}}}\n" for name in names))
    values, (warning,) = read_node_parameters(path, "")
    assert values == {"a": "/**"} and "/rgbd_odometry" in warning and "odometry_node" in warning


def test_ros_reads_back_every_value_with_its_type(tmp_path):
    rclpy = pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    write_parameter_file(MEANT, tmp_path / "out.yaml")
    context = rclpy.Context()
    context.init(args=["--ros-args", "--params-file", str(tmp_path / "out.yaml")])
    try:
        node = rclpy.create_node(
            "any", context=context, automatically_declare_parameters_from_overrides=True
        )
        read = {name: node.get_parameter(name).value for name in MEANT}
        node.destroy_node()
    finally:
        context.shutdown()
    assert repr({**read, "initial_pose": list(read["initial_pose"])}) == repr(MEANT)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("frame_id:", "frame_id has no value"),
        ("mask: 2024-01-02", "mask is 2024-01-02.*quotes"),
        ("initial_pose: [0, x]", "initial_pose is .*only numbers"),
        ("intrinsics: [[1, 2], [3, 4]]", "intrinsics is .*only numbers"),
    ],
)
def test_what_ros_cannot_hold_is_named_with_its_file(tmp_path, line, cause):
    with pytest.raises(InputError, match=f"mine.yaml: {cause}"):
        values_of(line, tmp_path)
