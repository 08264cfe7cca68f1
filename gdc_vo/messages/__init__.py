"""ROS's messages as plain data, whether they come from a topic or from a bag. It needs no ROS."""
