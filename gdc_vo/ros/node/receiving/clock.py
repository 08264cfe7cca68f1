"""The node's clock. A simulator sends /clock up to a thousand times a second."""

from rclpy.node import Node

from gdc_vo.messages.types import Stamp
from gdc_vo.ros.node.receiving.polling import Polled


class LazyClock:
    """Lets rclpy hear /clock only when the time is asked for."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._polled: dict[object, Polled] = {}
        self._topic = node.resolve_topic_name("/clock")
        self.follow()

    def follow(self) -> None:
        """rclpy subscribes when use_sim_time is turned on, and unsubscribes when it is off."""
        simulated = self._node.get_parameter("use_sim_time").value
        if simulated and not self._polled.keys() & self._node.subscriptions:
            found = [item for item in self._node.subscriptions if item.topic_name == self._topic]
            self._polled = {item: Polled(item) for item in found}

    def now(self) -> Stamp:
        for polled in self._polled.values():
            polled.poll()
        stamp: Stamp = self._node.get_clock().now().to_msg()
        return stamp
