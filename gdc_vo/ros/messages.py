"""Small conversions to ROS messages."""

from array import array

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, TransformStamped
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header

from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.geometry.camera import Camera
from gdc_vo.messages.camera_info import info_fields
from gdc_vo.messages.headers import split_stamp
from gdc_vo.messages.images import image_fields
from gdc_vo.messages.types import Quaternion, Vector


def header_at(stamp_s: float, frame: str) -> Header:
    return Header(stamp=Time(**split_stamp(stamp_s)), frame_id=frame)


def fill_vector(vector: Vector, values: Array) -> None:
    vector.x, vector.y, vector.z = values.tolist()


def fill_motion(translation: Vector, rotation: Quaternion, transform: Array) -> None:
    fill_vector(translation, transform[:3, 3])
    rotation.x, rotation.y, rotation.z, rotation.w = rigid.to_quaternion(transform).tolist()


def pose_message(header: Header, pose: Array) -> PoseStamped:
    message = PoseStamped(header=header)
    fill_motion(message.pose.position, message.pose.orientation, pose)
    return message


def transform_message(header: Header, child: str, parent_from_child: Array) -> TransformStamped:
    message = TransformStamped(header=header, child_frame_id=child)
    fill_motion(message.transform.translation, message.transform.rotation, parent_from_child)
    return message


def byte_array(values: Array) -> "array[int]":
    """Any other type is checked byte by byte, which takes seconds."""
    return array("B", values.tobytes())


def image_message(header: Header, image: Array) -> Image:
    return Image(header=header, data=byte_array(image), **image_fields(image))


def info_message(header: Header, camera: Camera, width: int, height: int) -> CameraInfo:
    fields = info_fields(camera, width, height)
    return CameraInfo(header=header, **{**fields, "d": fields["d"].tolist()})
