# Luxonis OAK-D.
rgb_topic: /oak/rgb/image_raw
depth_topic: /oak/stereo/image_raw
camera_info_topic: /oak/rgb/camera_info
parameters:
  registration_hint: stereo.i_align_depth:=true
driver:
  package: depthai_ros_driver
  install: sudo apt install ros-$ROS_DISTRO-depthai-ros-driver
  launch_file: camera.launch.py
