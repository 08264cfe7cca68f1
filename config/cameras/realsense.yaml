# Intel RealSense. Before 4.55, the driver's topics began with one /camera.
rgb_topic: /camera/camera/color/image_raw
depth_topic: /camera/camera/aligned_depth_to_color/image_raw
camera_info_topic: /camera/camera/color/camera_info
parameters:
  registration_hint: align_depth.enable:=true
driver:
  package: realsense2_camera
  install: sudo apt install ros-$ROS_DISTRO-realsense2-camera
  launch_file: rs_launch.py
  arguments: {align_depth.enable: true, enable_sync: true}
