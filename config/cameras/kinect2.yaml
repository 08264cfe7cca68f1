# Kinect 2 (Xbox One), at 960 x 540. Its TF is off by default.
rgb_topic: /kinect2/qhd/image_color_rect
depth_topic: /kinect2/qhd/image_depth_rect
camera_info_topic: /kinect2/qhd/camera_info
parameters:
  registration_hint: use the qhd or hd topics, not sd/image_depth
driver:
  package: kinect2_bridge
  install: build github.com/krepa098/kinect2_ros2
  launch_file: kinect2_bridge_launch.yaml
