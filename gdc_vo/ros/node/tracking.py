"""The node's source for the pipeline: a pair of messages in, topics and TF out."""

import time

from std_msgs.msg import Header

from gdc_vo.errors import InputError
from gdc_vo.messages.captures import CaptureMaker
from gdc_vo.robot.pipeline import Pipeline
from gdc_vo.ros.node.health import Health
from gdc_vo.ros.node.inputs import Inputs
from gdc_vo.ros.node.outputs import Outputs
from gdc_vo.ros.node.pairs import Pair
from gdc_vo.ros.node.transforms import Transforms


class Tracking:
    """The tracking thread's work on each pair."""

    def __init__(
        self,
        pipeline: Pipeline,
        captures: CaptureMaker,
        *,
        inputs: Inputs,
        transforms: Transforms,
        outputs: Outputs,
        health: Health,
    ) -> None:
        self._pipeline, self._captures = pipeline, captures
        self._inputs, self._transforms = inputs, transforms
        self._outputs, self._health = outputs, health

    def process(self, pair: Pair) -> None:
        try:
            capture = self._captures.make(*self._inputs.received(pair))
            frame = capture.frame
        except InputError as error:
            self._health.count_unusable(error)
            return
        self._pipeline.add_imu(self._inputs.take_imu())
        estimate, notices = self._pipeline.track(frame, capture.frame_id)
        for notice in (*capture.notices, *notices):
            self._health.warn(notice.kind, notice.text)
        if estimate is None:
            return

        odom_frame = self._pipeline.settings.odom_frame_id
        header = Header(stamp=pair.colour.header.stamp, frame_id=odom_frame)
        self._outputs.publish_odometry(header, estimate.base)
        self._transforms.broadcast(header, estimate.base.odom_from_base, estimate.guess_from_base)
        self._health.count_output(estimate.result, time.monotonic() - pair.arrived_s)
        self._outputs.publish_matches(pair.colour.header, frame.grey, estimate.result)
        if self._outputs.map_is_due:
            self._outputs.publish_map(header, self._pipeline.landmarks_m(estimate))
