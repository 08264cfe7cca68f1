import shlex

import numpy as np
import pytest

from gdc_vo import InputError
from gdc_vo.ros.launching.cameras import camera_names, node_parameters, plan_cameras, remappings
from support.scenes import ROOT

TWO = "cameras:=left,right left.serial:=1 right.serial:=2"


def plan(command_line=""):
    arguments = dict(word.split(":=", 1) for word in shlex.split(command_line))
    names = camera_names(arguments.get("cameras", ""))
    return plan_cameras(arguments, names, ROOT / "config" / "cameras", lambda package: None)


def test_one_camera_has_the_plain_topics_and_leaves_the_imu_alone():
    cameras = plan("depth_topic:=/mine")
    assert dict(remappings(cameras)) == {
        "rgb/image": "/camera/camera/color/image_raw",
        "depth/image": "/mine",
        "rgb/camera_info": "/camera/camera/color/camera_info",
    }
    assert "cameras" not in node_parameters(cameras, {})
    assert not {"enable_gyro", "serial_no"} & cameras[0].driver["arguments"].keys()


def test_the_imu_is_turned_on_and_listened_to():
    cameras = plan("imu:=True")
    assert cameras[0].driver["arguments"]["enable_gyro"] is True
    assert dict(remappings(cameras))["imu"] == "/camera/camera/imu"
    assert dict(remappings(plan(f"{TWO} right.imu:=true")))["imu"] == "/camera/right/imu"
    assert dict(remappings(plan(f"{TWO} imu_topic:=/robot/imu")))["imu"] == "/robot/imu"


@pytest.mark.parametrize("serial", ["0189", "_0189", "\"'0189'\""])
def test_a_realsense_serial_stays_text_however_it_is_written(serial):
    assert plan(f"serial:={serial}")[0].driver["arguments"]["serial_no"] == "_0189"


def test_each_of_several_cameras_has_its_own_preset_arguments_and_mount():
    cameras = front, rear = plan(
        "cameras:='[front, rear]' rear.camera:=zed rear.camera_model:=zedx front.serial:=7 "
        "driver_arguments:='a:=1 b:=1' rear.driver_arguments:=\"b:='x y'\" "
        "rear.mount:='-0.3 0 0.2 0 0 3.14159265'"
    )
    topics = dict(remappings(cameras))
    assert topics["front/rgb/image"] == "/camera/front/color/image_raw"
    assert topics["rear/depth/image"] == "/rear/zed_node/depth/depth_registered"
    assert len(topics) == 6 and rear.driver["arguments"]["camera_model"] == "zedx"
    assert front.driver_arguments == {"a": "1", "b": "1"}
    assert rear.driver_arguments == {"a": "1", "b": "x y"}
    assert front.base_from_root is None and not front.may_assume_mount
    assert rear.root_frame == "rear_camera_link"
    assert rear.base_from_root @ [1, 0, 0, 1] == pytest.approx([-1.3, 0, 0.2, 1], abs=1e-6)
    assert node_parameters(cameras, {})["cameras"] == ["front", "rear"]


def test_cameras_may_be_told_apart_by_the_drivers_own_arguments_or_by_the_user():
    ports = "left.driver_arguments:=usb_port:=2-1 right.driver_arguments:=usb_port:=2-3"
    left, _ = plan(f"cameras:=left,right camera:=orbbec {ports}")
    assert left.driver["arguments"]["device_num"] == "2"
    assert [camera.driver for camera in plan("cameras:=left,right driver:=false")] == [None, None]


def test_a_mount_is_that_of_the_cameras_body_even_where_the_root_frame_is_optical():
    forward = {"realsense": [1, 0, 0], "kinect2": [0, 0, 1], "kinect": [0, 0, 1]}
    for name, axis in forward.items():
        (camera,) = plan(f"camera:={name} mount:='0.2 0 0.3 0 0.5 0'")
        assert camera.base_from_root[:3, :3] @ axis == pytest.approx([np.cos(0.5), 0, -np.sin(0.5)])


def test_a_mount_is_assumed_only_where_none_is_given_and_the_root_is_known():
    assert plan()[0].may_assume_mount
    for command_line in ("mount:=none", "mount:=0,0,0,0,0,0", "camera:=gazebo"):
        assert not plan(command_line)[0].may_assume_mount


def test_presets_that_differ_on_a_parameter_need_the_users_word(tmp_path):
    for name, scale in (("a", 1000), ("b", 5000)):
        (tmp_path / f"{name}.yaml").write_text(
            f"rgb_topic: /{name}/c\ndepth_topic: /{name}/d\ncamera_info_topic: /{name}/i\n"
            f"parameters: {{depth_scale: {scale}, registration_hint: {name}}}"
        )
    cameras = plan(f"cameras:=a,b a.camera:={tmp_path}/a.yaml b.camera:={tmp_path}/b.yaml")
    with pytest.raises(InputError, match="differ on depth_scale"):
        node_parameters(cameras, {})
    assert node_parameters(cameras, {"depth_scale": 0}) == {
        "depth_scale": 0,
        "registration_hint": "a; or b",
        "cameras": ["a", "b"],
    }


@pytest.mark.parametrize(
    ("command_line", "cause"),
    [
        ("mount:='1 2 3'", "x y z roll pitch yaw"),
        ("mount:='0 0 nan 0 0 0'", "x y z roll pitch yaw"),
        ("mount:='0 0 0 0 15 0'", "radians"),
        ("camera:=gazebo mount:=0,0,0,0,0,0", "root_frame"),
        ("camera:=kinect serial:=1", "no way to choose"),
        ("camera:=kinect imu:=true", "imu_topic"),
        ("imu:=yes", "true or false"),
        ("serial:='1 2'", "letters and digits"),
        ("driver_arguments:=fps=30", "name:=value"),
        ('driver_arguments:="a:=\'b"', "quotation"),
        ("cameras:=left,left", "twice"),
        ("cameras:=front-left", "front-left.*topic"),
        ("cameras:=" + ",".join(f"c{number}" for number in range(9)), "at most 8"),
        ("cameras:=left,right", "left.serial"),
        ("cameras:=left,right left.serial:=1", "same device"),
        ("cameras:=left,right left.serial:=1 right.serial:=1", "same device"),
        (f"{TWO} left.muont:=0", "muont.*mount"),
        (f"{TWO} lft.mount:=0", "lft.mount is for no camera"),
        (f"{TWO} mount:=0,0,0,0,0,0", "left.mount"),
        (f"{TWO} left.imu:=true right.imu:=true", "only one"),
        (f"{TWO} camera:=azure_kinect", "both be on /rgb/image_raw"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(command_line, cause):
    with pytest.raises(InputError, match=cause):
        plan(command_line)
