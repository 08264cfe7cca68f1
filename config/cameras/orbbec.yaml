# Orbbec. The depth topic is the same whether it is registered or not.
rgb_topic: /camera/color/image_raw
depth_topic: /camera/depth/image_raw
camera_info_topic: /camera/color/camera_info
parameters:
  registration_hint: depth_registration:=true
driver:
  package: orbbec_camera
  install: build github.com/orbbec/OrbbecSDK_ROS2
  model: gemini_330_series
  launch_file: "{model}.launch.py"
  arguments: {depth_registration: true}
