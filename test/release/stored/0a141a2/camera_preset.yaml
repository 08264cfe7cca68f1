# Azure Kinect. The driver's own default is 1536p at 5 Hz.
rgb_topic: /rgb/image_raw
depth_topic: /depth_to_rgb/image_raw
camera_info_topic: /rgb/camera_info
parameters:
  registration_hint: use /depth_to_rgb/image_raw, with color_enabled:=true
driver:
  package: azure_kinect_ros_driver
  install: build the humble branch of github.com/microsoft/Azure_Kinect_ROS_Driver
  launch_file: driver.launch.py
  arguments:
    color_enabled: true
    color_resolution: 720P
    depth_mode: NFOV_UNBINNED
    fps: 30
    point_cloud: false
    rgb_point_cloud: false
    overwrite_robot_description: false
