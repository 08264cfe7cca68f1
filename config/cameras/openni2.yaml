# Asus Xtion, PrimeSense and other OpenNI 2 cameras.
rgb_topic: /camera/rgb/image_raw
depth_topic: /camera/depth/image_raw
camera_info_topic: /camera/rgb/camera_info
parameters:
  registration_hint: depth_registration:=true
driver:
  package: openni2_camera
  install: sudo apt install ros-$ROS_DISTRO-openni2-camera
  launch_file: camera_only.launch.py
