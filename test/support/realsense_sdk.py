"""Records the rendered room with the RealSense SDK itself, which needs no camera for that.

With pyrealsense2 installed, `python -m support.realsense_sdk FILE` in the folder test/ writes a
.bag or, from SDK 2.58 on, a .db3. Given two names, it has the SDK convert a .bag to a .db3.
"""

import sys
import time

import numpy as np

from gdc_vo import Camera
from gdc_vo.geometry import rigid
from gdc_vo.simulation import synthetic
from support import encoders

SIZE, FRAME_COUNT, DEPTH_UNIT_M = (64, 48), 3, 0.00025
COLOUR_CAMERA, DEPTH_CAMERA = Camera(60, 61, 32, 23), Camera(48, 48, 31, 24)
# Far more than in a real camera, so that an inverse or a transpose shows.
COLOUR_FROM_DEPTH = rigid.from_vector(np.array([0.15, 0.02, 0.01, 0.03, -0.1, 0.06]))
GYRO_RAD_PER_S, FORCE_M_PER_S2 = (0.1, -0.2, 0.3), (0.5, -9.75, 1.0)
START_S = 1_700_000_000.0


def colour_view(index):
    return synthetic.render(synthetic.hand_held_pose(index / 30), 0, SIZE, COLOUR_CAMERA)


def record(path, colour_format="rgb8", compress=True):
    import pyrealsense2 as rs

    device = rs.software_device()
    stereo, rgb, motion = map(device.add_sensor, ("Stereo Module", "RGB Camera", "Motion Module"))
    stereo.add_read_only_option(rs.option.depth_units, DEPTH_UNIT_M)
    pixel_format = getattr(rs.format, colour_format)
    depth = _video_stream(rs, stereo, rs.stream.depth, rs.format.z16, DEPTH_CAMERA)
    colour = _video_stream(rs, rgb, rs.stream.color, pixel_format, COLOUR_CAMERA)
    gyro, accel = (_motion_stream(rs, motion, kind) for kind in (rs.stream.gyro, rs.stream.accel))
    depth.register_extrinsics_to(colour, _extrinsics(rs, COLOUR_FROM_DEPTH))
    for stream in (gyro, accel):
        depth.register_extrinsics_to(stream, _extrinsics(rs, rigid.identity()))

    recorder = rs.recorder(str(path), device, compress)
    sensors = recorder.query_sensors()
    for sensor in sensors:
        sensor.open(sensor.get_stream_profiles())
        sensor.start(lambda _: None)
    for index in range(FRAME_COUNT):
        stamp_ms = (START_S + index / 30) * 1000
        for stream, values in ((accel, FORCE_M_PER_S2), (gyro, GYRO_RAD_PER_S)):
            frame, vector = _frame(rs, rs.software_motion_frame(), index, stamp_ms), rs.vector()
            vector.x, vector.y, vector.z = values
            frame.data, frame.profile = vector, stream.as_motion_stream_profile()
            motion.on_motion_frame(frame)
        pose = synthetic.hand_held_pose(index / 30) @ COLOUR_FROM_DEPTH
        depth_m = synthetic.render(pose, 0, SIZE, DEPTH_CAMERA).depth_m
        for sensor, stream, pixels in (
            (stereo, depth, np.rint(depth_m / DEPTH_UNIT_M).astype(np.uint16)),
            (rgb, colour, _pixels(colour_view(index).colour, colour_format)),
        ):
            frame = _frame(rs, rs.software_video_frame(), index, stamp_ms)
            frame.bpp, frame.stride = pixels[0, 0].nbytes, pixels[0].nbytes
            frame.pixels = np.ascontiguousarray(pixels)
            frame.profile = stream.as_video_stream_profile()
            if hasattr(frame, "depth_units"):  # From SDK 2.55 on.
                frame.depth_units = DEPTH_UNIT_M
            sensor.on_video_frame(frame)
        time.sleep(1 / 30)
    time.sleep(0.3)  # The SDK writes on a thread of its own.
    for sensor in sensors:
        sensor.stop()
        sensor.close()


def _pixels(bgr, colour_format):
    return (
        np.frombuffer(encoders.colour(bgr, colour_format).data, np.uint8)
        .reshape(*SIZE[::-1], -1)
        .copy()
    )


def _video_stream(rs, sensor, kind, pixel_format, camera):
    intrinsics, stream = rs.intrinsics(), rs.video_stream()
    intrinsics.width, intrinsics.height = stream.width, stream.height = SIZE
    intrinsics.fx, intrinsics.fy = camera.fx, camera.fy
    intrinsics.ppx, intrinsics.ppy = camera.cx, camera.cy
    intrinsics.model = rs.distortion.brown_conrady
    stream.type, stream.uid, stream.fps, stream.fmt = kind, int(kind), 30, pixel_format
    stream.bpp, stream.intrinsics = 2 if kind == rs.stream.depth else 3, intrinsics
    return sensor.add_video_stream(stream)


def _motion_stream(rs, sensor, kind):
    stream = rs.motion_stream()
    stream.type, stream.uid, stream.fps, stream.fmt = kind, int(kind), 200, rs.format.motion_xyz32f
    return sensor.add_motion_stream(stream)


def _extrinsics(rs, target_from_source):
    extrinsics = rs.extrinsics()
    extrinsics.rotation = target_from_source[:3, :3].T.ravel().tolist()  # By columns.
    extrinsics.translation = target_from_source[:3, 3].tolist()
    return extrinsics


def _frame(rs, frame, number, stamp_ms):
    frame.frame_number, frame.timestamp = number + 1, stamp_ms
    frame.domain = rs.timestamp_domain.system_time
    return frame


if __name__ == "__main__":
    if len(sys.argv) == 2:
        record(sys.argv[1])
    else:
        import pyrealsense2

        pyrealsense2.context().convert_bag_to_db3(*sys.argv[1:3])
