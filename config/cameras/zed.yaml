# Stereolabs ZED. Its driver publishes its own odom TF unless told not to.
rgb_topic: /zed/zed_node/rgb/color/rect/image
depth_topic: /zed/zed_node/depth/depth_registered
camera_info_topic: /zed/zed_node/rgb/color/rect/camera_info
parameters:
  registration_hint: use the depth_registered topic with the rgb or left image
driver:
  package: zed_wrapper
  install: build github.com/stereolabs/zed-ros2-wrapper
  model: zed2i
  launch_file: zed_camera.launch.py
  arguments: {camera_model: "{model}", publish_tf: false, publish_map_tf: false}
