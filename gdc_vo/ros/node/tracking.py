"""The node's source for the pipeline: messages in, topics and TF out."""

from collections.abc import Mapping

from std_msgs.msg import Header

from gdc_vo.errors import InputError
from gdc_vo.messages.captures import CaptureMaker
from gdc_vo.messages.headers import stamp_seconds
from gdc_vo.robot.pipeline import Estimate, Pipeline
from gdc_vo.ros.messages import header_at
from gdc_vo.ros.node.health import Health
from gdc_vo.ros.node.outputs import Outputs
from gdc_vo.ros.node.receiving.backlog import Pair
from gdc_vo.ros.node.receiving.inputs import Inputs
from gdc_vo.ros.node.transforms import Transforms


class Tracking:
    """The tracking thread's work."""

    def __init__(
        self,
        pipeline: Pipeline,
        captures: Mapping[str, CaptureMaker],
        *,
        inputs: Inputs,
        transforms: Transforms,
        outputs: Outputs,
        health: Health,
    ) -> None:
        self._pipeline, self._captures = pipeline, captures
        self._inputs, self._transforms = inputs, transforms
        self._outputs, self._health = outputs, health
        self._odom_frame = pipeline.settings.odom_frame_id

    def catch_up(self) -> None:
        """Takes in TF, the IMU and the wheels. Call it often, with or without frames."""
        self._transforms.receive()
        if len((samples := self._inputs.take_imu()).stamps_s):
            self._pipeline.add_imu(samples)
        for poses in self._inputs.take_wheels():
            self._pipeline.add_wheels(poses)

    def coast(self) -> bool:
        """Publishes a pose with no frame if one is due, and says whether one was."""
        estimate, notices = self._pipeline.coast()
        if estimate is not None:
            self._publish(header_at(estimate.stamp_s, self._odom_frame), estimate)
        for notice in notices:
            self._health.warn(notice.kind, notice.text)
        return estimate is not None

    def process(self, pair: Pair) -> None:
        if not self._pipeline.is_due(stamp_seconds(pair.colour.header.stamp), pair.camera):
            return
        try:
            received = self._inputs.cameras[pair.camera].received(pair)
            capture = self._captures[pair.camera].make(*received)
            estimate, notices = self._pipeline.track(capture.frame, capture.frame_id, pair.camera)
        except InputError as error:
            self._health.count_unusable(pair.camera, error)
            return

        if estimate is not None:
            # The image's own stamp, to the nanosecond, for those who pair the two.
            header = Header(stamp=pair.colour.header.stamp, frame_id=self._odom_frame)
            self._publish(header, estimate)
            self._health.count_tracked(estimate, pair.arrived_s)
            self._outputs.publish_extras(
                header, estimate, lambda: self._pipeline.landmarks_m(estimate), pair.arrived_s
            )
            self._outputs.publish_matches(pair.colour.header, capture.frame.grey, estimate)
        # Last, so that the log never delays the odometry.
        for notice in capture.notices:
            self._health.warn(notice.kind, notice.text, pair.camera)
        for notice in notices:
            self._health.warn(notice.kind, notice.text)

    def _publish(self, header: Header, estimate: Estimate) -> None:
        if estimate.in_order:
            self._outputs.publish_odometry(header, estimate.base)
            pose = estimate.base.odom_from_base
            self._transforms.broadcast(header, pose, estimate.guess_from_base)
            self._health.count_published(estimate)
