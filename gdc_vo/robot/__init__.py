"""The base's pose from the camera, its mount, the wheels and the IMU. It needs no ROS."""
